// Long arithmetic on whole numbers without a sign, as taught at school. Only very long decimals come here.
#pragma once

#include <algorithm>
#include <string>

#include "xfilter/native/base.h"

namespace xfilter::tree {

class Digits {
  public:
    Digits() = default;
    explicit Digits(Text written) : digits(written.rbegin(), written.rend()) {
        for (char &digit : digits)
            digit -= '0';
        trim();
    }
    explicit Digits(unsigned __int128 number) {
        for (; number; number /= 10)
            digits += char(number % 10);
    }

    int size() const { return int(digits.size()); }
    // Of 10 to that power.
    int operator[](int place) const { return place < size() ? digits[place] : 0; }
    Digits times_power_of_ten(int exponent) const {
        Digits result = *this;
        result.digits.insert(0, size() ? exponent : 0, 0);
        return result;
    }

    friend bool operator<(const Digits &a, const Digits &b) {
        if (a.size() != b.size())
            return a.size() < b.size();
        return std::lexicographical_compare(a.digits.rbegin(), a.digits.rend(), b.digits.rbegin(), b.digits.rend());
    }
    friend Digits operator+(Digits a, const Digits &b) { return a.add(b, 1, 0), a; }
    friend Digits operator-(Digits larger, const Digits &smaller) { return larger.add(smaller, -1, 0), larger; }
    friend Digits operator*(const Digits &a, const Digits &b) {
        Digits product;
        for (int place = 0; place < b.size(); place++)
            product.add(a, b[place], place);
        return product;
    }

    // Gives the quotient, and leaves the remainder.
    Digits divide(const Digits &divisor) {
        Digits quotient, rest;
        quotient.digits.resize(size());
        for (int place = size() - 1; place >= 0; place--) {
            rest.digits.insert(0, 1, digits[place]);
            for (rest.trim(); !(rest < divisor); quotient.digits[place]++)
                rest.add(divisor, -1, 0);
        }
        *this = rest;
        return quotient.trim(), quotient;
    }

  private:
    std::string digits; // values 0 to 9, lowest first, with no leading zero

    void trim() { digits.erase(digits.find_last_not_of('\0') + 1); }
    void add(const Digits &other, int factor, int shift) {
        digits.resize(std::max(size(), other.size() + shift) + 2);
        for (int place = shift, carry = 0; place < size(); place++) {
            int sum = digits[place] + other[place - shift] * factor + carry;
            carry = sum < 0 ? -1 : sum / 10;
            digits[place] = char(sum - carry * 10);
        }
        trim();
    }
};

} // namespace xfilter::tree
