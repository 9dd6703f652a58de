#include "xfilter/scan/walk.h"

namespace xfilter::scan {
namespace {

using index::Edge;
using index::edge_key;
using index::EdgeKey;
using index::Paths;

// A fan with so many edges for each path of the document is searched, not read.
constexpr size_t EDGES_PER_SEARCH = 4;
// So many edges are listed at a time, whatever the fan's size, since a loop's end is a branch that cannot be predicted.
constexpr uint32_t RUN = 8;
constexpr Id UNLISTED = NO_ROW;

} // namespace

void Walk::run(const Paths &paths, bool notes_everything) {
    index = &paths, edges = paths.fans.data(), everything = notes_everything;
    // A walk that failed has left marks.
    if (taken.size || keys.size || targets.size() < 2 * paths.labels_end())
        wanted.assign(3 * paths.labels_end(), false), targets.assign(wanted.size(), 0);
    first_arrivals.assign(summary.sets_end(), 0), next_sets.assign(summary.sets_end(), UNLISTED);
    std::fill_n(next_sets.begin(), summary.paths.size() + 1, 0);
    answered.size = noted.size = taken.size = keys.size = 0, arrivals.size = 1;
    list_ways();
    // The root's own edge has key 0. Only it, and places such as //self::node(), can match the document node itself.
    auto start_at = [&](Id place, EdgeKey key) {
        keys.push(key), taken.push(paths.fans.edge_to(place));
        enlist(targets[key] = streams.set_of(place));
    };
    start_at(Paths::ROOT, 0);
    for (Id label : streams.labels_of(0))
        if (Id place = paths.find(Paths::ROOT, edge_key(label, true)))
            start_at(place, edge_key(label, true));
    follow_taken();
    for (Id first = 1; first <= summary.paths.size(); first++)
        for (Id set = first; set; set = next_sets[set])
            if (first_arrivals[set])
                leave(set);
}

void Walk::list_ways() {
    const std::vector<Path> &paths = summary.paths;
    deep_ways.clear(), child_ways.clear();
    deep_starts.assign(1, 0), child_starts.assign(1, 0);
    for (Id path = 0; path < paths.size(); path++) {
        for (Id label : streams.labels_of(path))
            deep_ways.push_back({edge_key(label, true), path});
        for (Id child = path + 1; child <= paths[path].end; child = paths[child].end + 1)
            for (Id label : streams.labels_of(child))
                child_ways.push_back({edge_key(label, false), child});
        deep_starts.push_back(deep_ways.size()), child_starts.push_back(child_ways.size());
    }
}

void Walk::leave(Id set) {
    gather_edges(set);
    for (uint32_t edge : taken.all())
        wanted[edges[edge].key] = true;
    for (Id label : set == 1 ? streams.labels_of(0) : Rows())
        wanted[edge_key(label, true)] = false;
    expand(set);
    uint32_t *leading = taken.room(0);
    size_t count = 0;
    for (uint32_t edge : taken.all()) {
        EdgeKey key = edges[edge].key;
        wanted[key] = false;
        leading[count] = edge, count += targets[key] != 0;
    }
    taken.size = count;
    follow_taken();
}

void Walk::gather_edges(Id set) {
    size_t widest = EDGES_PER_SEARCH * deep_ways.size();
    for (Id link = first_arrivals[set]; link;) {
        Arrival arrival = arrivals.all()[link];
        link = arrival.next;
        if (arrival.size > widest) {
            search_edges(index->fans.place_of(arrival.edge));
            continue;
        }
        uint32_t *next = taken.room(arrival.size + RUN) + taken.size, offset = 0;
        do {
#pragma GCC unroll 8
            for (uint32_t step = 0; step < RUN; step++)
                next[offset + step] = arrival.first + offset + step;
        } while ((offset += RUN) < arrival.size);
        taken.size += arrival.size;
    }
}

void Walk::search_edges(Id place) {
    members.clear();
    for (Way way : deep_ways)
        for (bool deep : {false, true})
            if (Id found = index->find(place, edge_key(way.key >> 1, deep)))
                members.push_back(index->fans.edge_to(found));
    for (uint32_t edge : sort_distinct(std::span(members)))
        taken.push(edge);
}

// Finds the target of each wanted key that has one.
void Walk::expand(Id set) {
    Way *found = ways.room(deep_ways.size() + child_ways.size());
    size_t count = 0;
    auto keep_wanted = [&, is_wanted = wanted.data()](const Way *way, const Way *stop) {
        for (; way < stop; way++)
            found[count] = *way, count += is_wanted[way->key];
    };
    for (Id covered = 0; Id from : summary.paths_of(set)) {
        Id end = summary.paths[from].end;
        keep_wanted(child_ways.data() + child_starts[from], child_ways.data() + child_starts[from + 1]);
        keep_wanted(deep_ways.data() + deep_starts[std::max(from, covered) + 1],
                    deep_ways.data() + deep_starts[end + 1]);
        covered = std::max(covered, end);
    }
    links.resize(std::max(links.size(), count + 1));
    EdgeKey *reached = keys.room(count);
    size_t key_count = 0;
    // Backwards, so that each list runs forwards.
    for (Id link = count; link; link--) {
        Id &first = targets[reached[key_count] = found[link - 1].key];
        key_count += !first;
        links[link] = {found[link - 1].path, std::exchange(first, link)};
    }
    keys.size = key_count;
    for (EdgeKey key : keys.all())
        targets[key] = set_of(targets[key]);
}

inline Id Walk::set_of(Id link) {
    if (!links[link].next)
        return links[link].path + 1;
    members.clear();
    for (; link; link = links[link].next)
        members.push_back(links[link].path);
    sort_all(members);
    Id set = summary.set_of(members);
    enlist(set);
    return set;
}

// Sets with the same first path are chained behind that path's own.
void Walk::enlist(Id set) {
    if (set >= next_sets.size())
        first_arrivals.resize(2 * set), next_sets.resize(2 * set, UNLISTED);
    if (next_sets[set] == UNLISTED)
        next_sets[set] = std::exchange(next_sets[summary.paths_of(set)[0] + 1], set);
}

void Walk::follow_taken() {
    Reached *answers = answered.room(taken.size), *notes = noted.room(taken.size);
    Arrival *arrived = arrivals.room(taken.size);
    size_t answer_count = answered.size, note_count = noted.size, arrival_count = arrivals.size;
    for (uint32_t number : taken.all()) {
        Edge edge = edges[number];
        Id set = targets[edge.key], &first = first_arrivals[set];
        answers[answer_count] = {edge.plain, set}, answer_count += edge.plain != 0;
        notes[note_count] = {number, set}, note_count += edge.awaited | everything;
        __builtin_prefetch(edges + edge.first), __builtin_prefetch(edges + edge.first + edge.size);
        arrived[arrival_count] = {edge.first, edge.size, number, first};
        first = edge.size ? arrival_count : first, arrival_count += edge.size != 0;
    }
    answered.size = answer_count, noted.size = note_count, arrivals.size = arrival_count, taken.size = 0;
    for (EdgeKey key : keys.all())
        targets[key] = 0;
    keys.size = 0;
}

} // namespace xfilter::scan
