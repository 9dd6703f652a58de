#include "xfilter/scan/walk.h"

namespace xfilter::scan {
namespace {

using index::Edge;
using index::edge_key;
using index::EdgeKey;
using index::Paths;

// A fan with so many edges for each that could lead anywhere is searched, not read.
constexpr size_t EDGES_PER_SEARCH = 16;
constexpr Id UNLISTED = NO_ROW;

} // namespace

void Walk::run(const Paths &paths, bool notes_everything) {
    index = &paths, edges = paths.fans.data(), everything = notes_everything;
    forget_targets();
    targets.resize(std::max<size_t>(targets.size(), 2 * paths.labels_end()));
    first_arrivals.assign(summary.sets_end(), 0), next_sets.assign(summary.sets_end(), UNLISTED);
    std::fill_n(next_sets.begin(), summary.paths.size() + 1, 0);
    answered.size = noted.size = taken.size = 0, arrivals.size = 1;
    // The root's own edge has key 0. Only it, and places such as //self::node(), can match the document node itself.
    auto start_at = [&](Id place, EdgeKey key) {
        enlist(streams.set_of(place));
        targets[key] = streams.set_of(place) << 1;
        keys.push(key), taken.push(paths.fans.edge_to(place));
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

void Walk::leave(Id set) {
    expand(set);
    for (Id label : set == 1 ? streams.labels_of(0) : Rows())
        targets[edge_key(label, true)] = 0;
    for (Id link = first_arrivals[set]; link; link = arrivals.all()[link].next)
        take_edges(arrivals.all()[link]);
    for (uint32_t edge : taken.all())
        if (targets[edges[edge].key] & 1)
            resolve(edges[edge].key);
    follow_taken();
}

void Walk::expand(Id set) {
    const Path *paths = summary.paths.data();
    links.size = 1;
    auto reach = [&](Id path, bool deep) {
        Rows labels = streams.labels_of(path);
        Link *link = links.room(labels.size());
        EdgeKey *key = keys.room(labels.size());
        for (Id label : labels) {
            Id &target = targets[key[keys.size] = edge_key(label, deep)];
            keys.size += !target;
            link[links.size] = {path, target >> 1};
            target = links.size++ << 1 | 1;
        }
    };
    for (Id covered = 0; Id from : summary.paths_of(set)) {
        for (Id child = from + 1; child <= paths[from].end; child = paths[child].end + 1)
            reach(child, false);
        for (Id below = std::max(from, covered) + 1; below <= paths[from].end; below++)
            reach(below, true);
        covered = std::max(covered, paths[from].end);
    }
}

inline void Walk::take_edges(const Arrival &arrival) {
    size_t widest = EDGES_PER_SEARCH * keys.size, count = taken.size;
    uint32_t *found = taken.room(std::min<size_t>(arrival.size, widest));
    if (arrival.size <= widest) {
        for (uint32_t edge = arrival.first; edge < arrival.first + arrival.size; edge++)
            found[count] = edge, count += targets[edges[edge].key] != 0;
    } else {
        for (EdgeKey key : keys.all())
            if (Id place = targets[key] ? index->find(index->fans.place_of(arrival.edge), key) : 0)
                found[count++] = index->fans.edge_to(place);
    }
    taken.size = count;
}

void Walk::resolve(EdgeKey key) {
    const Link *all = links.all().data();
    Id link = targets[key] >> 1, set = all[link].path + 1;
    if (all[link].next) {
        members.clear();
        for (; link; link = all[link].next)
            members.push_back(all[link].path);
        std::ranges::reverse(members);
        sort_all(members);
        enlist(set = summary.set_of(members));
    }
    targets[key] = set << 1;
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
        Id set = targets[edge.key] >> 1, &first = first_arrivals[set];
        answers[answer_count] = {edge.plain, set}, answer_count += edge.plain != 0;
        notes[note_count] = {number, set}, note_count += edge.awaited | everything;
        __builtin_prefetch(edges + edge.first), __builtin_prefetch(edges + edge.first + edge.size);
        arrived[arrival_count] = {edge.first, edge.size, number, first};
        first = edge.size ? arrival_count : first, arrival_count += edge.size != 0;
    }
    answered.size = answer_count, noted.size = note_count, arrivals.size = arrival_count, taken.size = 0;
    forget_targets();
}

void Walk::forget_targets() {
    for (EdgeKey key : keys.all())
        targets[key] = 0;
    keys.size = 0;
}

} // namespace xfilter::scan
