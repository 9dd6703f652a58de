#include "xfilter/engines/stream/stream.h"

#include <numeric>
#include <unordered_map>

namespace xfilter::stream {
namespace {

// So few are all run, which costs less than finding out which need to be.
constexpr size_t FEW_SHAPES = 16;
// With so many, finding all the places at once costs less than matching each that is asked for.
constexpr size_t MANY_SHAPES = 50'000;
// XSQ opens a slot for each branch of a predicate, on every element.
constexpr size_t FEW_STEPS = 32;
// With its wires, and the candidates' record that waits on it.
constexpr size_t BYTES_PER_GATE = sizeof(Gate) + 144;

} // namespace

Stream::Stream(std::shared_ptr<const Roster> shapes, scan::Circumstances given, bool keeps_nodes)
    : cells(scan, keeps_nodes), roster(std::move(shapes)), circumstances(std::move(given)),
      machine_numbers(roster->size()) {}

void Stream::advance(const index::Index &index, Tape &tape) {
    Buffer &buffer = cells.buffer;
    recycle(buffer.selected);
    spine.clear();
    for (Row element : open)
        for (Row row = element; row == element || (row < first_new && tape.kind(row) == ATTRIBUTE); row++)
            spine.push_back(row);
    scan.read(index, tape, {spine, first_new}, circumstances);
    cells.readings.begin_chunk(), extraction.joins.begin_document();
    for (Id shape : active) {
        Machine &machine = machine_of(shape);
        for (Scope &scope : machine.scopes)
            scope.row = open[scope.depth];
        for (OpenCounter &counter : machine.counters)
            counter.parent = open[counter.depth];
    }
    find_open();
    engage();
    active.clear();
    for (Id shape : engaged) {
        if (!holds(scan.scopes, (*roster)[shape].scope))
            continue;
        Machine &machine = machine_of(shape);
        run(machine);
        if (!machine.is_idle())
            active.push_back(shape);
    }
    cells.settle();
    buffer.deliver_completed();
    sort_all(buffer.selected);
    add_fields();
    first_new = tape.size();
}

void Stream::add_fields() {
    recycle(fields), arena.clear();
    for (Selected match : cells.buffer.selected) {
        size_t stop = fields.size() + scan.index->settings_of(match.query).fields.size();
        tree::Item item = match.row == NO_ROW ? TRUE_VALUE : tree::Item{tree::Item::ROW, match.row};
        if (stop > fields.size())
            attempt(scan, match.query, cells.buffer.failures,
                    [&] { append_fields(scan, match.query, item, arena, fields, field_errors); });
        fields.resize(stop);
    }
}

void Stream::find_open() {
    const Tape &tape = *scan.tape;
    open.resize(tape.end(0) == Tape::OPEN ? tape.depth() + 1 : 0);
    for (Row row = tape.innermost(), depth = open.size(); depth--; row = tape.parent(row))
        open[depth] = row;
}

void Stream::engage() {
    if (roster->size() <= FEW_SHAPES) {
        engaged.resize(roster->size());
        return std::iota(engaged.begin(), engaged.end(), 0);
    }
    engaged = active;
    append(engaged, roster->counting);
    const scan::Summary &summary = scan.streams.summary;
    std::vector<Id> opened;
    for (Row row : open)
        if (row >= first_new)
            opened.push_back(summary.path_of(row));
    scan.wake(!opened.empty() || roster->size() > MANY_SHAPES);
    std::ranges::transform(scan.walk.answered.all(), std::back_inserter(scan.woken), &scan::Reached::item);
    for (Id query : scan.woken)
        if (Id shape = roster->shape_of(query); shape != NO_ROW)
            engaged.push_back(shape);
    bool stays_open = false;
    for (Id latest = 0; auto [edge, set] : opened.empty() ? std::span<const scan::Reached>() : scan.walk.noted.all()) {
        if (std::exchange(latest, set) != set)
            stays_open = false,
            for_each_common(opened, summary.paths_of(set), [&](size_t, size_t) { stays_open = true; });
        if (stays_open)
            append(engaged, roster->shapes_at(scan.index->paths.fans.place_of(edge)));
    }
    sort_distinct(engaged);
}

Machine &Stream::machine_of(Id shape) {
    if (machine_numbers[shape])
        return *machines[machine_numbers[shape] - 1];
    Machine &machine = *machines.emplace_back(std::make_unique<Machine>());
    machine.shape = &(*roster)[shape];
    machine.constants = roster->constants_of(shape).data();
    machine.uses_joins =
        machine.width() == 1 && (roster->size() > FEW_SHAPES || machine.plan().steps.size() > FEW_STEPS);
    machine.counts.resize(cells.buffer.keeps_nodes ? 0 : machine.width());
    machine.stacks.resize(machine.plan().steps.size());
    for (size_t step = 0; step < machine.stacks.size(); step++)
        machine.stacks[step].counters.resize(machine.plan().steps[step].counted);
    machine_numbers[shape] = machines.size();
    return machine;
}

void Stream::run(Machine &machine) {
    if (machine.stopped)
        return;
    if (machine.plan().traits.plain && !cells.buffer.keeps_nodes) {
        Rows rows = scan.streams.rows(machine.shape->words[0]);
        return void(machine.count_for_all += rows.size() - gallop(rows, 0, first_new));
    }
    scan.budget.restart();
    try {
        cells.run(machine, extraction.events_of(machine, first_new));
        algorithms |= extraction.joins.run.algorithms;
    } catch (const Overrun &overrun) {
        stop(machine, overrun.what());
    }
}

// Its gates are left as they are. They can only report to a machine that no longer listens.
void Stream::stop(Machine &machine, const std::string &cause) {
    machine.stopped = true;
    machine.scopes.clear(), machine.counters.clear();
    cells.buffer.abandon(machine);
    for (Id query : machine.shape->queries)
        cells.buffer.fail({query, true, cause});
}

// For nodes that have ended. What the open ones need is bounded by the depth and the subscriptions.
size_t Stream::bookkeeping() const {
    size_t gates = cells.circuit.gates.size(), for_open = 0;
    for (Id shape : active)
        for_open += 4 * machines[machine_numbers[shape] - 1]->duties.size();
    return (gates - std::min(gates, for_open)) * BYTES_PER_GATE;
}

// A cut takes time for all that it keeps, so the next waits until the tape has grown in proportion.
size_t Stream::cut(size_t limit, bool keeps_document) {
    Tape &tape = *scan.tape;
    size_t due = std::min(2 * kept_bytes, std::max(limit, kept_bytes + kept_bytes / 4));
    if (keeps_document || (tape.held_bytes() < due && kept_bytes <= limit))
        return (keeps_document ? tape.held_bytes() : kept_bytes) + bookkeeping();
    kept.clear();
    cells.buffer.for_each_held([&](Row row, Machine &) { kept.push_back(row); });
    for (Id shape : active)
        cells.for_each_awaited(machine_of(shape), [&](uint32_t depth) { kept.push_back(open[depth]); });
    sort_distinct(kept);
    std::vector<Row> before = kept;
    tape.keep_only(kept);
    cells.buffer.for_each_held(
        [&](Row &row, Machine &) { row = kept[std::ranges::lower_bound(before, row) - before.begin()]; });
    cells.buffer.dropped_rows += std::exchange(first_new, tape.size()) - tape.size();
    find_open();
    return (kept_bytes = tape.held_bytes()) + bookkeeping();
}

bool Stream::shed(const std::string &cause) {
    const Tape &tape = *scan.tape;
    std::unordered_map<Machine *, size_t> rows_held;
    auto add = [&](Row row, Machine &machine) {
        rows_held[&machine] += std::min(tape.end(row) + 1, tape.size()) - row;
    };
    cells.buffer.for_each_held(add);
    for (Id shape : active)
        cells.for_each_awaited(machine_of(shape), [&](uint32_t depth) { add(open[depth], machine_of(shape)); });
    if (rows_held.empty())
        return false;
    stop(*std::ranges::max_element(rows_held, {}, [](const auto &entry) { return entry.second; })->first, cause);
    return true;
}

std::vector<std::pair<Id, uint64_t>> Stream::counts() const {
    std::vector<std::pair<Id, uint64_t>> all;
    for (const auto &machine : machines)
        for (Id lane = 0; lane < machine->counts.size(); lane++)
            if (uint64_t count = machine->counts[lane] + machine->count_for_all;
                count && !cells.buffer.failed.contains(machine->shape->queries[lane]))
                all.emplace_back(machine->shape->queries[lane], count);
    return all;
}

} // namespace xfilter::stream
