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

void Scan::wake() {
    const index::Triggers &triggers = index->triggers;
    recycle(woken), recycle(answered), roots.clear(), name_nodes.clear();
    size_t candidates = 0;
    for (Id scope : scopes) {
        Id root = triggers.find(0, {Fact::SCOPE, scope});
        if (!root)
            continue;
        auto add_name = [&](Id symbol) {
            if (Id node = triggers.find(root, {Fact::NAME, symbol}))
                name_nodes.push_back(node), candidates += triggers[node].places;
        };
        roots.push_back(root);
        add_name(0);
        std::ranges::for_each(streams.symbols(), add_name);
    }
    if (candidates > MOST_PLACES_ASKED)
        walk_places();
    for (Id node : name_nodes)
        visit_children(node, candidates <= MOST_PLACES_ASKED);
    sort_distinct(woken);
}

inline void Scan::wake(const Waiting &waiting) {
    if (streams.set_of(waiting.place))
        woken.push_back(waiting.query);
}

void Scan::visit(Id id) {
    const Node &node = index->triggers[id];
    if (node.only.query)
        wake(node.only);
    if (node.more)
        node.more->for_each([&](const Waiting &waiting) { wake(waiting); });
    visit_children(id, false);
}

// Places come last among a node's children.
void Scan::visit_children(Id parent, bool with_places) {
    const index::Triggers &triggers = index->triggers;
    for (Id id = triggers.first_child(parent); id; id = triggers.next_sibling(id)) {
        const Node &node = triggers[id];
        if (node.kind == Fact::SUBJECT)
            visit_terms(id);
        else if (node.kind != Fact::PLACE)
            visit_bands(id);
        else if (!with_places)
            return;
        else if (streams.set_of(node.id))
            visit(id);
    }
}

void Scan::visit_terms(Id parent) {
    const index::Triggers &triggers = index->triggers;
    Id subject = triggers[parent].id;
    if (!streams.set_of(index->terms.subjects[subject].place))
        return;
    const Hits &hits = values.hits(subject);
    if (!hits.unknown.empty())
        return wake_all(parent);
    for (Id term : hits.terms)
        triggers.prefetch(parent, {Fact::TERM, term});
    for (Id term : hits.terms)
        if (Id node = triggers.find(parent, {Fact::TERM, term}))
            visit(node);
}

void Scan::visit_bands(Id id) {
    const Node &node = index->triggers[id];
    if (!streams.set_of(index->terms.subjects[node.id].place))
        return;
    if (!values.numbers(node.id).unknown.empty())
        return wake_all(id);
    const Extremes &extremes = values.extremes(node.id, node.kind == Fact::ONE_SIDED ? planner::WHOLE_DOCUMENT : node.kind - Fact::BAND);
    if (node.only.query && extremes.meet(node.only.low, node.only.high))
        wake(node.only);
    if (node.more)
        node.more->search([&](double low, double high) { return extremes.meet(low, high); }, [&](const Waiting &waiting) { wake(waiting); });
}

// Where a derivation failed, every query that tests it must run, to meet the error or to show that it does not.
void Scan::wake_all(Id id) {
    const index::Triggers &triggers = index->triggers;
    if (triggers[id].only.query)
        wake(triggers[id].only);
    if (triggers[id].more)
        triggers[id].more->for_each([&](const Waiting &waiting) { wake(waiting); });
    for (Id child = triggers.first_child(id); child; child = triggers.next_sibling(child))
        wake_all(child);
}

void Scan::walk_places() {
    const index::Triggers &triggers = index->triggers;
    for (Present present : streams.walk()) {
        const index::Fan &fan = index->paths.fan(present.place);
        if (fan.plain)
            answered.push_back({fan.plain, present.set});
        for (Id root : fan.awaited ? Rows(roots) : Rows()) {
            Id name = triggers.find(root, {Fact::NAME, index->paths.name_of(present.place)});
            const Node &node = triggers[name ? triggers.find(name, {Fact::PLACE, present.place}) : 0];
            auto add = [&](const Waiting &waiting) {
                if (waiting.query && waiting.query != fan.plain)
                    woken.push_back(waiting.query);
            };
            add(node.only);
            if (node.more)
                node.more->for_each(add);
        }
    }
}

} // namespace xfilter::scan
