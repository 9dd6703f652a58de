// The evaluator's only way into Python: the functions of library.py. Each takes the GIL for as long as it needs it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter::tree::library {

std::string page(uint32_t number);
std::string caseless(Text);
std::string normalized(Text form, Text);
std::string case_pairs();
std::string category_ranges(Text prefix);

// One pattern in RE2's syntax.
class Regex {
  public:
    // The whole match, then each group. One that took no part is empty.
    using Groups = std::span<const Text>;

    explicit Regex(Text source);
    Regex(const Regex &) = delete;
    ~Regex();

    // If not, it was too large.
    bool is_compiled() const { return compiled; }
    // Where the first match starts, or npos.
    size_t find(Text) const;
    void for_each_match(Text, size_t group_count, const std::function<void(Groups)> &) const;

  private:
    void *compiled = nullptr;
};

} // namespace xfilter::tree::library
