// The step budget of one query's evaluation. Engines count their work, and look at the clock only now and then.
#pragma once

#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <stdexcept>

namespace xfilter {

// A query passed its deadline, or the limit on one evaluation's memory. The message completes "its evaluation ...".
struct Overrun : std::runtime_error {
    using runtime_error::runtime_error;
};

class Budget {
  public:
    explicit Budget(double deadline_seconds = INFINITY) : deadline(deadline_seconds) {}

    // The bytes that one evaluation may hold.
    size_t memory = size_t(1) << 30;

    // A step is a few nanoseconds: one node visited, or some bytes of text.
    void spend(size_t steps) {
        if ((left -= int64_t(steps)) < 0) [[unlikely]]
            check();
    }
    void restart() { left = FREE_STEPS, started = 0; }
    void restart(double deadline_seconds) { deadline = deadline_seconds, restart(); }
    // Since the clock was first read. It is 0 for an evaluation that took only a few microseconds.
    double seconds() const { return started ? now() - started : 0; }

    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }
    [[gnu::noinline]] void check() {
        left = STEPS_BETWEEN_CHECKS;
        if (!started) {
            started = now();
        } else if (seconds() > deadline) {
            char cause[64];
            std::snprintf(cause, sizeof cause, "passed the deadline of %g s", deadline);
            throw Overrun(cause);
        }
    }

  private:
    static constexpr int64_t FREE_STEPS = 1 << 10, STEPS_BETWEEN_CHECKS = 1 << 16;
    int64_t left = FREE_STEPS;
    double deadline, started = 0;
};

} // namespace xfilter
