// Reads the lexical forms of numbers and dates from left to right.
#pragma once

#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {

class Cursor {
  public:
    explicit Cursor(Text text) : rest(text) {}

    bool at_end() const { return rest.empty(); }
    char peek() const { return rest.empty() ? 0 : rest.front(); }
    bool take(char wanted) {
        bool found = !rest.empty() && rest.front() == wanted;
        rest.remove_prefix(found);
        return found;
    }
    // An optional + or -.
    bool take_sign_is_minus() { return !take('+') && take('-'); }
    Text take_digits() { return take_while<is_digit>(); }
    Text take_letters() { return take_while<is_ascii_letter>(); }
    bool take_blanks() { return !take_while<is_blank>().empty(); }

  private:
    Text rest;

    template <bool wanted(char32_t)> Text take_while() {
        size_t count = 0;
        while (count < rest.size() && wanted(uint8_t(rest[count])))
            count++;
        Text taken(rest.data(), count);
        rest.remove_prefix(count);
        return taken;
    }
};

// Of at most 18 digits.
inline int64_t value_of_digits(Text digits) {
    int64_t value = 0;
    for (char digit : digits)
        value = value * 10 + (digit - '0');
    return value;
}

} // namespace xfilter::tree
