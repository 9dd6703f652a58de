#include "xfilter/scan/streams.h"

namespace xfilter::scan {

using index::Paths;

// Small records often differ only in their values, and then their streams are the last one's.
constexpr Row MOST_OUTLINED_ROWS = 256;

bool Streams::has_outline(const Tape &tape) const {
    return outline.size() == 2 * size_t(tape.size()) &&
           std::equal(tape.name_column(), tape.name_column() + tape.size(), outline.data()) &&
           std::equal(tape.parent_column(), tape.parent_column() + tape.size(), outline.data() + tape.size());
}

void Streams::read(const Paths &paths, const Tape &tape, Window window) {
    index = &paths, names = &tape.names();
    arena.clear();
    if (index_version != paths.version() || names_generation != names->generation()) {
        labellings.reset(0), labels.clear(), outline.clear();
        index_version = paths.version(), names_generation = names->generation();
    }
    if (!window.first_new && has_outline(tape))
        return;
    outline.clear();
    labellings.reserve(names->size());
    summary.read(tape, window, paths.kinds());
    sets.reset(paths.places_end()), first_links.reset(paths.labels_end()), seen_symbols.reset(paths.symbols_end());
    present_symbols.clear(), recycle(links), links.push_back({});
    sets.put(Paths::ROOT, 1);
    for (NameId name : summary.names)
        if (Id symbol = labelling(name).symbol; symbol && !seen_symbols.get(symbol))
            seen_symbols.put(symbol, true), present_symbols.push_back(symbol);
    path_labels.resize(summary.paths.size());
    for (Id path = summary.paths.size(); path--;) {
        Labelling known = labellings.get(summary.paths[path].name);
        for (Id label : path_labels[path] = {labels.data() + known.first, known.size}) {
            links.push_back({path, first_links.get(label)});
            first_links.put(label, links.size() - 1);
        }
    }
    if (!window.first_new && tape.size() <= MOST_OUTLINED_ROWS) {
        outline.reserve(2 * MOST_OUTLINED_ROWS);
        append(outline, Rows(tape.name_column(), tape.size())),
            append(outline, Rows(tape.parent_column(), tape.size()));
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
        if (anywhere ||
            (path && (place.deep() ? lies_inside(path, anchors) : holds(anchors, summary.paths[path].parent))))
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

} // namespace xfilter::scan
