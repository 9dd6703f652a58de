#include "xfilter/scan/summary.h"

#include <numeric>

namespace xfilter::scan {
namespace {

uint64_t key_of(Id parent, NameId name) { return pack(parent + 1, name); }

} // namespace

void Summary::read(const Tape &read, Window scanned, uint8_t kinds) {
    tape = &read;
    arena.clear(), set_table.clear();
    if (slots.size() > 256 && slots.size() > 64 * drafts.size())
        slots = std::vector<Slot>(slots.size() / 2);
    else if (slots.size() < 16 * drafts.size())
        std::ranges::fill(slots, Slot());
    else // A small record used few. Last in, first out, so that no probe is cut short.
        for (Id path = drafts.size(); path-- > 1;)
            slot_of(key_of(drafts[path].parent, drafts[path].name)) = Slot();
    recycle(drafts), recycle(paths), recycle(sets), names.clear();
    by_name = by_path = {}, filtered = 0;
    name_numbers.reset(tape->names().size());
    select_rows(scanned, kinds);
    draft_paths();
    number_paths();
}

void Summary::select_rows(Window scanned, uint8_t kinds) {
    Row first = std::max<Row>(scanned.first_new, 1), size = tape->size();
    Row *rows = arena.allocate<Row>(scanned.spine.size() + size - first + 1), *next = rows;
    *next++ = 0;
    next = std::ranges::copy_if(scanned.spine, next, [](Row row) { return row != 0; }).out;
    NameId least = kinds & (TEXT | COMMENT) ? TEXT_NAME : COMMENT_NAME + 1;
    const NameId *name_of = tape->name_column();
    for (Row row = first; row < size; row++)
        *next = row, next += name_of[row] >= least;
    window = {rows, next};
}

Summary::Slot &Summary::slot_of(uint64_t key) {
    size_t mask = slots.size() - 1, index = hash_number(key) & mask;
    while (slots[index].key != key && slots[index].key) [[unlikely]]
        index = (index + 1) & mask;
    return slots[index];
}

void Summary::draft_paths() {
    const NameId *name_of = tape->name_column();
    const Row *parent_of = tape->parent_column();
    Id *path_of = drafted = arena.allocate<Id>(tape->size());
    path_of[0] = 0;
    drafts.push_back({0, 0, DOCUMENT_NAME, 0, 1});
    for (Row row : window.subspan(1)) {
        Id parent = path_of[parent_of[row]], path = slot_of(key_of(parent, name_of[row])).path;
        path_of[row] = path = path ? path : add_draft(parent, name_of[row]);
        drafts[path].count++;
    }
}

Id Summary::add_draft(Id parent, NameId name) {
    if (4 * drafts.size() > slots.size()) {
        slots = std::vector<Slot>(4 * slots.size());
        for (Id path = 1; path < drafts.size(); path++)
            slot_of(key_of(drafts[path].parent, drafts[path].name)) = {key_of(drafts[path].parent, drafts[path].name),
                                                                       path};
    }
    drafts.push_back({parent, 0, name, drafts[parent].depth + 1, 0});
    return (slot_of(key_of(parent, name)) = {key_of(parent, name), Id(drafts.size() - 1)}).path;
}

// A draft's `end` first counts the paths below it, and then those of them that have their numbers.
void Summary::number_paths() {
    Id size = drafts.size(), *alone = arena.allocate<Id>(size);
    numbers = arena.allocate<Id>(size);
    paths.resize(size), sets.resize(size + 1);
    for (Id draft = size; --draft;)
        drafts[drafts[draft].parent].end += drafts[draft].end + 1;
    for (Id draft = 0; draft < size; draft++) {
        Path &path = drafts[draft];
        Id below = std::exchange(path.end, 0), number = 0;
        if (draft) {
            number = numbers[path.parent] + 1 + drafts[path.parent].end;
            drafts[path.parent].end += below + 1;
        }
        numbers[draft] = alone[number] = number;
        paths[number] = {numbers[path.parent], number + below, path.name, path.depth, path.count};
        sets[number + 1] = {{alone + number, 1}, nullptr, path.count};
        if (!name_numbers.find(path.name))
            name_numbers.put(path.name, names.size()), names.push_back(path.name);
    }
}

Id Summary::set_of(Rows members) {
    if (members.size() < 2)
        return members.empty() ? 0 : members[0] + 1;
    uint32_t hash = hash_text({reinterpret_cast<const char *>(members.data()), members.size_bytes()}), count = 0;
    if (Id known = set_table.find(hash, [&](Id set) { return std::ranges::equal(sets[set].paths, members); }))
        return known;
    for (Id path : members)
        count += paths[path].count;
    sets.push_back({arena.copy(members), nullptr, count});
    set_table.insert(hash, sets.size() - 1);
    return sets.size() - 1;
}

// A counting sort.
template <class GroupOf> Summary::Grouped Summary::group_rows(size_t groups, GroupOf group_of) {
    Grouped grouped{arena.allocate<Row>(window.size()), arena.allocate<uint32_t>(groups)};
    Id *group_of_draft = arena.allocate<Id>(drafts.size());
    std::fill_n(grouped.ends, groups, 0);
    for (Id draft = 0; draft < drafts.size(); draft++)
        grouped.ends[group_of_draft[draft] = group_of(draft)] += drafts[draft].count;
    std::exclusive_scan(grouped.ends, grouped.ends + groups, grouped.ends, 0);
    for (Row row : window)
        grouped.rows[grouped.ends[group_of_draft[drafted[row]]]++] = row;
    return grouped;
}

// `kept` has room for one more than will be kept.
void Summary::keep_chosen(Rows rows, Rows members, Row *kept) {
    chosen.resize(paths.size());
    for (Id path : members)
        chosen[path] = true;
    for (Row row : rows)
        *kept = row, kept += chosen[path_of(row)];
    for (Id path : members)
        chosen[path] = false;
    filtered += rows.size();
}

// Most sets are some or all of the rows of one name. Once filtering has cost a few passes, small sets are merged
// instead.
Rows Summary::gather(Id id) {
    Set &set = sets[id];
    NameId name = paths[set.paths[0]].name;
    Rows candidates = window;
    if (std::ranges::all_of(set.paths, [&](Id path) { return paths[path].name == name; })) {
        if (!by_name.rows)
            by_name = group_rows(names.size(), [&](Id draft) { return name_numbers.get(drafts[draft].name); });
        candidates = by_name[name_numbers.get(name)];
    }
    if (candidates.size() == set.count)
        return set.rows = candidates.data(), candidates;
    Row *rows = arena.allocate<Row>(set.count + 1);
    if (filtered > 2 * window.size() && (set.paths.size() == 1 || candidates.size() > 16 * size_t(set.count))) {
        if (!by_path.rows)
            by_path = group_rows(paths.size(), [&](Id draft) { return numbers[draft]; });
        Row *next = rows;
        for (Id path : set.paths)
            next = std::ranges::copy(by_path[path], next).out;
        sort_all(std::span(rows, next));
    } else {
        keep_chosen(candidates, set.paths, rows);
    }
    return {set.rows = rows, set.count};
}

} // namespace xfilter::scan
