#include "xfilter/engines/tree/name_index.h"

namespace xfilter::tree {

void NameIndex::reset(const ProgramStore &store, const Tape &current) {
    const Names &names = current.names();
    tape = &current, symbol_end = store.symbol_end(), listed = false, walked_rows = 0;
    if (generation != names.generation() || revision != store.revision())
        name_keys.clear(), generation = names.generation(), revision = store.revision();
    while (name_keys.size() < names.size()) {
        const Name &name = names[NameId(name_keys.size())];
        Id local = name.local.empty() ? 0 : store.find_symbol(name.local);
        name_keys.push_back(name_key(name.kind, local, store.find_symbol(name.uri)));
    }
}

Rows NameIndex::children_named(Id local, Row parent, Row first, Row last) {
    auto place = [&](Row row) { return pack(tape->parent(row), row); };
    std::span<Row> list(by_parent.data() + lists[local].start, lists[local].size);
    if (!std::exchange(lists[local].is_in_by_parent, true)) {
        std::ranges::copy(rows_named(local), list.begin());
        if (!std::ranges::is_sorted(list, {}, place))
            std::ranges::sort(list, {}, place);
    }
    auto start = std::ranges::lower_bound(list, pack(parent, first), {}, place);
    return {start, std::ranges::upper_bound(start, list.end(), pack(parent, last), {}, place)};
}

// A counting sort. List 0, of the names that no program mentions, is written to one spare place.
void NameIndex::make_lists() {
    for (Id local : filled)
        lists[local] = {};
    filled.clear();
    lists.resize(std::max<size_t>(lists.size(), symbol_end));
    filled.reserve(name_keys.size());
    rows.resize(std::max<size_t>(rows.size(), tape->size() + 1));
    by_parent.resize(rows.size());

    std::span<const NameId> names(tape->name_column(), tape->size());
    for (NameId name : names)
        if (Id local = local_symbol(name_keys[name]); local && !lists[local].size++)
            filled.push_back(local);
    uint32_t start = 1;
    for (Id local : filled)
        lists[local].start = start, start += std::exchange(lists[local].size, 0);
    for (Row row = 0; row < names.size(); row++) {
        Id local = local_symbol(name_keys[names[row]]);
        rows[lists[local].start + lists[local].size] = row;
        lists[local].size += local != 0;
    }
    listed = true;
}

} // namespace xfilter::tree
