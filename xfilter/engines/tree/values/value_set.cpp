#include "xfilter/engines/tree/values/value_set.h"

#include <bit>

namespace xfilter::tree {

ValueSet::ValueSet(size_t capacity, Arena &arena)
    : items(arena.allocate<Value>(capacity)), mask(std::bit_ceil(2 * capacity + 1) - 1) {
    slots = arena.allocate<uint32_t>(mask + 1);
    std::fill_n(slots, mask + 1, 0);
}

uint32_t &ValueSet::slot_of(const Value &value) const {
    auto is_same = [&](const Value &member) {
        return family_of(member) == family_of(value) &&
               (compare_values(member, Comparator::EQUAL, value) || (member.is_nan() && value.is_nan()));
    };
    size_t slot = hash_of(value) & mask;
    while (slots[slot] && !is_same(items[slots[slot] - 1]))
        slot = (slot + 1) & mask;
    return slots[slot];
}

bool ValueSet::insert(const Value &value) {
    uint32_t &slot = slot_of(value);
    if (slot)
        return false;
    const Value *member = new (&items[count]) Value(value);
    slot = uint32_t(++count);
    if (!value.is_nan() && family_of(value) == family_of(items[0])) {
        if (!least || compare_values(value, Comparator::LESS, *least))
            least = member;
        if (!greatest || compare_values(value, Comparator::GREATER, *greatest))
            greatest = member;
    }
    return true;
}

bool ValueSet::satisfied_by(const Value &value, Comparator comparator) const {
    switch (comparator) {
    case Comparator::EQUAL:
        return !value.is_nan() && slot_of(value);
    case Comparator::UNEQUAL:
        return count > 1 || (count && compare_values(value, comparator, items[0]));
    case Comparator::LESS:
    case Comparator::LESS_OR_EQUAL:
        return greatest && compare_values(value, comparator, *greatest);
    default:
        return least && compare_values(value, comparator, *least);
    }
}

} // namespace xfilter::tree
