// Something that is made when a thread first needs it.
//
// Making it may wait for the GIL, so no lock is held meanwhile. Threads that race each make one, and the first wins.
#pragma once

#include <atomic>
#include <memory>

namespace xfilter::tree {

template <class T> class Lazy {
  public:
    ~Lazy() { delete made.load(); }

    // `make` gives a unique_ptr.
    template <class Make> const T &get(Make make) const {
        T *existing = made.load(std::memory_order_acquire);
        if (existing) [[likely]]
            return *existing;
        std::unique_ptr<T> fresh = make();
        return made.compare_exchange_strong(existing, fresh.get()) ? *fresh.release() : *existing;
    }

  private:
    mutable std::atomic<T *> made = nullptr;
};

} // namespace xfilter::tree
