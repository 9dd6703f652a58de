// What the engines give for one document, or for one chunk of a stream.
#pragma once

#include <string>

#include "xfilter/scan/scan.h"

namespace xfilter {

enum class Wanted { IDS, COUNTS, NODES };

// What a query selects if it is a condition that holds.
inline constexpr tree::Item TRUE_VALUE{tree::Item::VALUE, NO_ROW, {}, "true"};

// A query that has no answer for this document.
struct Failure {
    Id query;
    bool overrun; // it passed a limit on its time or memory. Otherwise its evaluation raised an error
    std::string cause;
};

// Counts, for the tests and the benchmarks. An algorithm is counted once for each query on which it ran.
struct Work {
    uint64_t woken = 0, evaluated = 0, stream_elements = 0, examined = 0;
    uint64_t scan = 0, quickstack = 0, tqs = 0, pathstack_not = 0, eppp = 0, xsq = 0, tree = 0;
};

// The document as a whole took longer than its caller would wait.
struct Impatience : std::runtime_error {
    Impatience() : runtime_error("the document took too long") {}
};

// Runs a query's evaluation on a fresh budget, and notes a failure instead of passing it on.
template <class Evaluate> bool attempt(scan::Scan &scan, Id query, std::vector<Failure> &failures, Evaluate evaluate) {
    scan.budget.restart();
    try {
        evaluate();
        return true;
    } catch (const tree::EvaluationError &error) {
        failures.push_back({query, false, error.what()});
    } catch (const Overrun &overrun) {
        failures.push_back({query, true, overrun.what()});
    }
    return false;
}

// The values of a query's fields for one item, in order. A field that raises an error has none, and is reported.
void append_fields(scan::Scan &, Id query, const tree::Item &, Arena &, std::vector<std::optional<Text>> &,
                   std::vector<Failure> &errors);

} // namespace xfilter
