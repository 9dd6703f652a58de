#include "xfilter/scan/streams.h"

namespace xfilter::scan {

using index::Paths;

void Streams::read(const Paths &paths, const Tape &tape, Window window) {
    index = &paths, names = &tape.names();
    if (index_version != paths.version() || names_generation != names->generation()) {
        labellings.reset(0), labels.clear();
        index_version = paths.version(), names_generation = names->generation();
    }
    labellings.reserve(names->size());
    summary.read(tape, window, paths.kinds());
    sets.reset(paths.places_end()), first_links.reset(paths.labels_end()), seen_symbols.reset(paths.symbols_end());
    present_symbols.clear(), recycle(present), recycle(links), links.push_back({});
    sets.put(Paths::ROOT, 1);
    for (NameId name : summary.names)
        if (Id symbol = labelling(name).symbol; symbol && !seen_symbols.get(symbol))
            seen_symbols.put(symbol, true), present_symbols.push_back(symbol);
    for (Id path = summary.paths.size(); path--;)
        for (Id label : labels_of(path)) {
            links.push_back({path, first_links.get(label)});
            first_links.put(label, links.size() - 1);
        }
}

const Streams::Labelling &Streams::labelling(NameId name) {
    if (Labelling *known = labellings.find(name))
        return *known;
    Id first = labels.size(), symbol = index->labels_of((*names)[name], labels);
    return labellings.put(name, {symbol, first, Id(labels.size() - first)});
}

// Up to the nearest place that is known or plainly absent, and down again.
Id Streams::match(Id place) {
    pending.clear();
    for (; !sets.find(place); place = (*index)[place].anchor) {
        if (!first_links.get((*index)[place].label())) {
            sets.put(place, 0);
            break;
        }
        pending.push_back(place);
    }
    Id set = sets.get(place);
    for (size_t at = pending.size(); at--;)
        set = sets.put(pending[at], set ? follow(set, (*index)[pending[at]]) : 0);
    return set;
}

Id Streams::follow(Id from, const index::Place &place) {
    Rows anchors = summary.paths_of(from);
    bool anywhere = place.deep() && place.anchor == Paths::ROOT;
    if (place.deep() && anchors.size() > 1)
        is_inside.reset(summary.paths.size());
    members.clear();
    for (Id link = first_links.get(place.label()); link; link = links[link].next) {
        Id path = links[link].item;
        if (anywhere || (path && (place.deep() ? lies_inside(path, anchors) : holds(anchors, summary.paths[path].parent))))
            members.push_back(path);
    }
    return summary.set_of(members);
}

// Each ancestor remembers the answer, so that a deep nest is climbed once.
bool Streams::lies_inside(Id path, Rows anchors) {
    const std::vector<Path> &paths = summary.paths;
    if (anchors.size() == 1)
        return anchors[0] < path && path <= paths[anchors[0]].end;
    Id top = paths[path].parent;
    while (top && !is_inside.find(top) && !holds(anchors, top))
        top = paths[top].parent;
    bool inside = is_inside.get(top) || holds(anchors, top);
    for (Id above = paths[path].parent; above != top; above = paths[above].parent)
        is_inside.put(above, inside);
    return inside;
}

// An edge leads to a set whose first path comes later. So in this order nothing arrives at a set once it has been left,
// and each set is expanded once, for all the places that reach it.
std::span<const Present> Streams::walk() {
    if (!present.empty())
        return present;
    Finally cleanup{[&] { std::ranges::for_each(keys, [&](auto key) { targets[key] = 0; }), keys.clear(); }};
    targets.resize(std::max<size_t>(targets.size(), 2 * index->labels_end()));
    first_arrivals.assign(summary.sets_end(), 0), next_sets.assign(summary.sets_end(), 0);
    recycle(arrivals), arrivals.push_back({});
    arrive(Paths::ROOT, 1);
    // These places are the only ones that can hold the document node itself.
    for (Id label : labels_of(0))
        if (Id place = index->find(Paths::ROOT, index::edge_key(label, true)))
            arrive(place, set_of(place));
    for (Id first = 1; first <= summary.paths.size(); first++)
        for (Id set = first; set; set = next_sets[set])
            if (first_arrivals[set])
                leave(set);
    return present;
}

inline void Streams::arrive(Id place, Id set) {
    if (set >= first_arrivals.size())
        first_arrivals.resize(2 * set), next_sets.resize(2 * set);
    // Sets with the same first path are chained behind that path's own.
    if (Id own = summary.paths_of(set)[0] + 1; !first_arrivals[set] && own != set)
        next_sets[set] = std::exchange(next_sets[own], set);
    __builtin_prefetch(&index->fan(place));
    arrivals.push_back({place, first_arrivals[set]});
    first_arrivals[set] = arrivals.size() - 1;
}

void Streams::leave(Id set) {
    size_t first = present.size(), total = 0;
    for (Id link = first_arrivals[set]; link; link = arrivals[link].next) {
        const index::Fan &fan = index->fan(arrivals[link].item);
        present.push_back({arrivals[link].item, set});
        __builtin_prefetch(fan.edges.get());
        total += fan.size;
    }
    if (!total)
        return;
    expand(set);
    size_t widest = 16 * keys.size(), taken = 0;
    for (size_t at = first; at < present.size(); at++) {
        const index::Fan &fan = index->fan(present[at].place);
        if (size_t room = taken + std::min<size_t>(fan.size, widest) + 1; edges.size() < room)
            edges.resize(2 * room);
        if (fan.size > widest) {
            for (index::EdgeKey key : keys)
                edges[taken] = {key, index->find(present[at].place, key)}, taken += edges[taken].place != 0;
            continue;
        }
        // Whether an edge leads anywhere is a coin's toss, so this counts instead of branching.
        for (index::Edge edge : std::span(fan.edges.get(), fan.size))
            edges[taken] = edge, taken += targets[edge.key] != 0;
    }
    for (index::Edge edge : std::span(edges.data(), taken))
        if (!(edge.key & 1 && set == 1 && index->label(edge.key >> 1).kinds & DOCUMENT))
            arrive(edge.place, target_of(edge.key));
    for (index::EdgeKey key : keys)
        targets[key] = 0;
    keys.clear();
}

// A target is twice a set's number, or an odd number for a list of paths that no edge has asked for yet.
inline void Streams::reach(Id path, bool deep) {
    for (Id label : labels_of(path)) {
        Id &target = targets[index::edge_key(label, deep)];
        if (!target)
            keys.push_back(index::edge_key(label, deep));
        reached.push_back({path, target >> 1});
        target = (reached.size() - 1) << 1 | 1;
    }
}

void Streams::expand(Id set) {
    const std::vector<Path> &paths = summary.paths;
    reached.assign(1, {});
    Id covered = 0;
    for (Id from : summary.paths_of(set)) {
        for (Id child = from + 1; child <= paths[from].end; child = paths[child].end + 1)
            reach(child, false);
        for (Id below = std::max(from, covered) + 1; below <= paths[from].end; below++)
            reach(below, true);
        covered = std::max(covered, paths[from].end);
    }
}

inline Id Streams::target_of(index::EdgeKey key) {
    Id &target = targets[key];
    if (target & 1) {
        members.clear();
        for (Id link = target >> 1; link; link = reached[link].next)
            members.push_back(reached[link].item);
        std::ranges::reverse(members);
        sort_all(members);
        target = summary.set_of(members) << 1;
    }
    return target >> 1;
}

} // namespace xfilter::scan
