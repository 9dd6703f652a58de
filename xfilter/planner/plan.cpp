#include "xfilter/planner/plan.h"

#include <array>

#include "xfilter/native/hash.h"

namespace xfilter::planner {
namespace {

template <class T> Text bytes_of(const T *items, size_t count) {
    static_assert(std::has_unique_object_representations_v<T>, "padding would make equal plans differ");
    return {reinterpret_cast<const char *>(items), count * sizeof(T)};
}

template <class T> Text bytes_of(const std::vector<T> &items) { return bytes_of(items.data(), items.size()); }

std::array<Text, 7> parts_of(const Plan &plan) {
    return {bytes_of(plan.steps), bytes_of(plan.formulas), bytes_of(plan.heads),     bytes_of(plan.trigger),
            bytes_of(plan.lists), bytes_of(plan.words),    bytes_of(&plan.traits, 1)};
}

} // namespace

uint64_t Plan::hash() const {
    uint64_t state = 0;
    for (Text part : parts_of(*this))
        state = mix(state, hash_text(part));
    return state;
}

bool Plan::operator==(const Plan &other) const { return parts_of(*this) == parts_of(other); }

} // namespace xfilter::planner
