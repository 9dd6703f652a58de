// A hash set of atomic values in the scratch space. It makes comparing two long sequences, and distinct-values, linear.
#pragma once

#include "xfilter/engines/tree/values/operators.h"

namespace xfilter::tree {

class ValueSet {
  public:
    ValueSet(size_t capacity, Arena &);

    // False if an equal value is there. As for distinct-values, NaN equals NaN. Text is not copied.
    bool insert(const Value &);
    // Whether `value comparator member` holds for any member. They must all be of the value's family.
    bool satisfied_by(const Value &, Comparator) const;

  private:
    Value *items;
    uint32_t *slots; // each 0, or an index of `items` plus 1
    size_t count = 0, mask;
    // Of the members that are in the family of the first, and not NaN.
    const Value *least = nullptr, *greatest = nullptr;

    uint32_t &slot_of(const Value &) const;
};

} // namespace xfilter::tree
