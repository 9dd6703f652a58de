#include "xfilter/scan/scan.h"

namespace xfilter::scan {
namespace {

using index::Fact;
using index::Waiting;

// With more candidates than this, walking the index from the top is faster than matching each place by itself.
constexpr size_t MOST_PLACES_ASKED = 1000;

} // namespace

void Scan::read(const index::Index &read_index, Tape &read_tape, Window window, const Circumstances &circumstances) {
    index = &read_index, tape = &read_tape;
    budget = Budget(circumstances.deadline < circumstances.patience ? circumstances.deadline : circumstances.patience);
    if (circumstances.memory)
        budget.memory = circumstances.memory;
    evaluator.begin(index->programs, *tape, circumstances.now, budget);
    streams.read(index->paths, *tape, window);
    values.read(*index, *tape);
    scopes.assign(1, 0);
    for (const std::string &name : circumstances.scopes)
        scopes.push_back(index->find_scope(name));
    sort_distinct(scopes);
}

void Scan::wake(bool every_place) {
    const index::Triggers &triggers = index->triggers;
    recycle(woken), roots.clear(), next_visits.clear(), probes.clear(), guessed.clear();
    walk.answered.size = 0;
    size_t candidates = 0;
    for (Id scope : scopes) {
        Id root = triggers.find(0, {Fact::SCOPE, scope});
        if (!root)
            continue;
        auto add_name = [&](Id symbol) {
            if (Id node = triggers.find(root, {Fact::NAME, symbol}))
                schedule(triggers[node].first_child), candidates += triggers[node].places;
        };
        roots.push_back(root);
        add_name(0);
        std::ranges::for_each(streams.symbols(), add_name);
    }
    asks_places = candidates <= MOST_PLACES_ASKED && !every_place;
    if (!asks_places)
        walk.run(index->paths, every_place), wake_awaited();
    search();
    sort_distinct(woken);
}

// The trie is far larger than the cache. So it is searched in waves, each of which fetches what the next will read.
void Scan::search() {
    const index::Triggers &triggers = index->triggers;
    while (!next_visits.empty() || !probes.empty() || !guessed.empty()) {
        visits.swap(next_visits), next_visits.clear();
        for (Probe probe : guessed)
            if (Id node = triggers.find(probe.parent, {Fact::TERM, probe.term}))
                wake_own(triggers[node]), schedule(triggers[node].first_child);
        guessed.clear();
        for (Probe probe : probes)
            if (Id node = triggers.guess(probe.hash))
                __builtin_prefetch(&triggers[node]), guessed.push_back(probe);
        probes.clear();
        for (Id node : visits)
            if (triggers[node].kind == Fact::SUBJECT)
                __builtin_prefetch(&index->terms.subjects[triggers[node].id]);
        for (Id node : visits)
            visit(node);
    }
}

inline void Scan::schedule(Id node) {
    if (node)
        __builtin_prefetch(&index->triggers[node]), next_visits.push_back(node);
}

inline void Scan::visit(Id id) {
    const Node &node = index->triggers[id];
    // Places come last among a node's children.
    if (node.kind == Fact::PLACE && !asks_places)
        return;
    schedule(index->triggers.next_sibling(id));
    if (node.kind == Fact::SUBJECT)
        visit_terms(id);
    else if (node.kind != Fact::PLACE)
        visit_bands(id);
    else if (streams.set_of(node.id))
        wake_own(node);
}

inline void Scan::wake(const Waiting &waiting) {
    if (streams.set_of(waiting.place))
        woken.push_back(waiting.query);
}

void Scan::wake_own(const Node &node) {
    if (node.only.query)
        wake(node.only);
    if (node.more)
        node.more->for_each([&](const Waiting &waiting) { wake(waiting); });
}

void Scan::visit_terms(Id parent) {
    const Hits &hits = values.hits(index->triggers[parent].id);
    if (!hits.unknown.empty())
        return wake_all(parent);
    for (Id term : hits.terms) {
        probes.push_back({parent, term, index::Triggers::hash_of(parent, {Fact::TERM, term})});
        index->triggers.prefetch(probes.back().hash);
    }
}

void Scan::visit_bands(Id id) {
    const Node &node = index->triggers[id];
    if (!values.numbers(node.id).unknown.empty())
        return wake_all(id);
    const Extremes &extremes =
        values.extremes(node.id, node.kind == Fact::ONE_SIDED ? planner::WHOLE_DOCUMENT : node.kind - Fact::BAND);
    if (node.only.query && extremes.meet(node.only.low, node.only.high))
        wake(node.only);
    if (node.more)
        node.more->search([&](double low, double high) { return extremes.meet(low, high); },
                          [&](const Waiting &waiting) { wake(waiting); });
}

// Where a derivation failed, every query that tests it must run, to meet the error or to show that it does not.
void Scan::wake_all(Id id) {
    const index::Triggers &triggers = index->triggers;
    wake_own(triggers[id]);
    for (Id child = triggers.first_child(id); child; child = triggers.next_sibling(child))
        wake_all(child);
}

void Scan::wake_awaited() {
    const index::Triggers &triggers = index->triggers;
    for (Reached reached : walk.noted.all()) {
        const index::Edge &edge = index->paths.fans.data()[reached.item];
        Id place = index->paths.fans.place_of(reached.item);
        streams.note(place, reached.set);
        for (Id root : edge.awaited ? Rows(roots) : Rows()) {
            Id name = triggers.find(root, {Fact::NAME, index->paths.name_of(place)});
            const Node &node = triggers[name ? triggers.find(name, {Fact::PLACE, place}) : 0];
            auto add = [&](const Waiting &waiting) {
                if (waiting.query && waiting.query != edge.plain)
                    woken.push_back(waiting.query);
            };
            add(node.only);
            if (node.more)
                node.more->for_each(add);
        }
    }
}

} // namespace xfilter::scan
