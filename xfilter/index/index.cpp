#include "xfilter/index/index.h"

#include "xfilter/planner/reach.h"
#include "xfilter/planner/triggers.h"

namespace xfilter::index {

using planner::Engine;
using planner::Word;

bool plan_or_refuse(planner::Draft &draft, Arena &arena, const xpath::Expr &query, Engine engine) {
    bool has_other_plan = planner::plan(draft, arena, query, engine);
    const auto &obstacle = engine == Engine::JOINS ? draft.joins_obstacle : draft.stream_obstacle;
    if (obstacle && (engine == Engine::JOINS || engine == Engine::STREAM))
        throw xpath::Refusal{std::string("the ") + (engine == Engine::JOINS ? "joins" : "stream") +
                                 " engine cannot evaluate " + obstacle->what,
                             "Use the engine auto, which runs every query.", obstacle->extent, true};
    return has_other_plan;
}

Id Index::add(Text xpath, Text settings_key, const Text *scope_name) {
    Id settings_id = 0, scope = 0, id = 0;
    Finally cleanup{[&] { release(id), release_settings(settings_id), scopes.release(scope), arena.clear(); }};
    settings_id = add_settings(settings_key);
    scope = scope_name ? add_scope(*scope_name) : 0;
    uint32_t hash = hash_text(xpath, hash_number(pack(settings_id, scope)));
    auto is_same = [&](const Query &known) {
        return known.settings == settings_id && known.scope == scope && known.text() == xpath;
    };
    if (Id known = queries.find(hash, is_same))
        return queries.share(known);

    const xpath::Expr &expr = rewrite(arena, parse(arena, xpath, settings[settings_id]->options));
    bool has_other_plan = plan_or_refuse(draft, arena, expr, engine);
    bool fields_stream = settings[settings_id]->fields_stream;
    id = add_draft(hash, xpath);
    queries[id].settings = settings.share(settings_id), queries[id].scope = scopes.share(scope);
    queries[id].on_streams = fields_stream && draft.plan.traits.streams ? id : 0;
    if (has_other_plan && fields_stream) {
        planner::plan(draft, arena, expr, Engine::STREAM);
        if (Id other = draft.plan.traits.streams ? add_draft(~hash, {}) : 0)
            queries[id].on_streams = other;
    }
    attach(id);
    return std::exchange(id, 0);
}

void Index::release(Id id) noexcept {
    queries.release(id, [&](Query &query) {
        detach(id);
        release_words(query);
        release(query.on_streams == id ? 0 : query.on_streams);
        plans.release(query.plan_id), release_settings(query.settings), scopes.release(query.scope);
    });
}

Id Index::add_draft(uint32_t hash, Text xpath) {
    Id id = queries.insert(hash, {});
    Finally cleanup{[&] { release(id); }};
    Query &query = queries[id];
    size_t count = draft.plan.words.size();
    query.words = std::make_unique<Id[]>(count + (xpath.size() + sizeof(Id) - 1) / sizeof(Id));
    std::ranges::copy(xpath, reinterpret_cast<char *>(query.words.get() + count));
    query.text_size = xpath.size();
    query.plan_id = add_plan();
    query.plan = plans[query.plan_id].get();
    fill_words(id);
    return std::exchange(id, 0);
}

Id Index::add_plan() {
    uint32_t hash = draft.plan.hash();
    Id known = plans.find(hash, [&](const auto &plan) { return *plan == draft.plan; });
    return known ? plans.share(known) : plans.insert(hash, std::make_unique<Plan>(draft.plan));
}

void Index::fill_words(Id query) {
    places.assign(draft.places.size(), 0);
    Finally cleanup{[&] { std::ranges::for_each(places, [&](Id place) { paths.release(place); }); }};
    places[0] = paths.share(Paths::ROOT);
    for (size_t number = 1; number < places.size(); number++)
        places[number] =
            paths.add(places[draft.places[number].anchor], draft.places[number].deep, draft.places[number].test);
    Id *words = queries[query].words.get();
    for (size_t word = 0; word < draft.operands.size(); word++) {
        const planner::Operand &operand = draft.operands[word];
        switch (draft.plan.words[word]) {
        case Word::PLACE:
            words[word] = paths.share(places[operand.place]);
            break;
        case Word::SUBJECT:
            words[word] = add_subject(operand);
            break;
        case Word::TERM:
            words[word] = terms.add(words[operand.subject], operand.look, operand.text, operand.number);
            break;
        case Word::PROGRAM:
            words[word] = programs.add(*operand.expr);
            break;
        case Word::NUMBER:
            std::memcpy(words + word++, &operand.number, sizeof(double));
        }
    }
    for (const planner::Formula &formula : draft.plan.formulas)
        if (formula.form == planner::Form::MEMBER)
            std::sort(words + formula.constants.first, words + formula.constants.first + formula.constants.size);
}

// Backwards, so that terms go before their subjects. A word is 0 if the addition failed before it.
void Index::release_words(const Query &query) noexcept {
    for (size_t word = query.plan ? query.plan->words.size() : 0; word--;) {
        Word sort = query.plan->words[word];
        Id id = query.words[word];
        if (sort == Word::PLACE)
            paths.release(id);
        else if (sort == Word::SUBJECT)
            release_subject(id);
        else if (sort == Word::TERM)
            terms.release(id);
        else if (sort == Word::PROGRAM && id)
            programs.release(id);
    }
}

// Queries on different paths to one name share a subject, so a value is looked up once.
Id Index::add_subject(const planner::Operand &operand) {
    Id parent = 0, place = 0, program = 0;
    Finally cleanup{[&] { paths.release(parent), paths.release(place), program ? programs.release(program) : void(); }};
    const Place tested = paths[places[operand.place]];
    if (!operand.place) {
        place = paths.share(Paths::ROOT);
    } else if (paths.label(tested.label()).local || tested.deep() || tested.anchor == Paths::ROOT) {
        place =
            paths.add(Paths::ROOT, tested.key | (tested.anchor != Paths::ROOT || paths.label(tested.label()).local));
    } else {
        parent = paths.add(Paths::ROOT, paths[tested.anchor].key | 1);
        place = paths.add(parent, tested.key);
    }
    program = operand.expr ? programs.add(*operand.expr) : 0;
    uint32_t hash = hash_number(pack(place, program));
    if (Id known = terms.subjects.find(
            hash, [&](const Subject &subject) { return subject.place == place && subject.program == program; }))
        return terms.subjects.share(known);
    Id id = terms.subjects.insert(hash, {place, program, operand.at_start_tag});
    place = program = 0;
    return id;
}

void Index::release_subject(Id id) noexcept {
    terms.subjects.release(id, [&](Subject &subject) {
        paths.release(subject.place);
        if (subject.program)
            programs.release(subject.program);
    });
}

template <class Action> void Index::with_facts(Id id, const planner::Conjunct &conjunct, Action action) {
    const Plan &plan = *queries[id].plan;
    const Id *words = queries[id].words.get();
    Fact facts[3 + 2 * planner::MOST_TERMS] = {{Fact::SCOPE, queries[id].scope}};
    size_t count = 2;
    // Plain values first, so that a derivation runs only behind them. Then the newest term, which is likely the rarest.
    std::tuple<bool, Id, Id> ordered[planner::MOST_TERMS];
    auto last = std::ranges::transform(plan[conjunct.terms], ordered, [&](Id word) {
                    Id subject = terms.subject_of(words[word]);
                    return std::tuple(!terms.subjects[subject].program, words[word], subject);
                }).out;
    for (std::ranges::make_heap(ordered, last); last != ordered; last--) {
        facts[count++] = {Fact::SUBJECT, std::get<2>(ordered[0])};
        facts[count++] = {Fact::TERM, std::get<1>(ordered[0])};
        std::ranges::pop_heap(ordered, last);
    }
    Waiting waiting{.query = id, .place = words[conjunct.place]};
    for (Id bound : {conjunct.low, conjunct.high}) {
        if (!bound)
            continue;
        const planner::Formula &range = plan.formulas[bound];
        double number = planner::number_at(words, range.constants.first),
               inward = bound == conjunct.low ? INFINITY : -INFINITY;
        (bound == conjunct.low ? waiting.low : waiting.high) = std::isnan(number) ? inward
                                                               : range.relation & planner::EQUAL
                                                                   ? number
                                                                   : std::nextafter(number, inward);
        facts[count] = {uint8_t(conjunct.low && conjunct.high ? Fact::BAND + conjunct.levels : Fact::ONE_SIDED),
                        words[range.subject]};
    }
    count += conjunct.low || conjunct.high;
    facts[1] = {Fact::NAME, paths.name_of(count == 2 ? waiting.place : terms.subjects[facts[2].id].place)};
    if (count == 2)
        facts[count++] = {Fact::PLACE, waiting.place};
    action(std::span<const Fact>(facts, count), waiting);
}

void Index::attach(Id id) {
    Query &query = queries[id];
    for (; query.attached < query.plan->trigger.size(); query.attached++)
        with_facts(id, query.plan->trigger[query.attached], [&](std::span<const Fact> facts, const Waiting &waiting) {
            triggers.attach(facts, waiting);
            Edge &edge = paths.fans[waiting.place];
            if (query.plan->traits.plain && !query.scope && !edge.plain)
                edge.plain = id;
            else if (facts.back().kind == Fact::PLACE)
                edge.awaited = true;
        });
}

void Index::detach(Id id) noexcept {
    Query &query = queries[id];
    while (query.attached)
        with_facts(id, query.plan->trigger[--query.attached], [&](std::span<const Fact> facts, const Waiting &waiting) {
            triggers.detach(facts, waiting);
            if (Edge &edge = paths.fans[waiting.place]; edge.plain == id)
                edge.plain = 0;
        });
}

Id Index::find_settings(Text key) const {
    return settings.find(hash_text(key), [&](const auto &known) { return known->key == key; });
}

Id Index::add_settings(Text key) {
    if (Id known = find_settings(key))
        return settings.share(known);
    Id id = settings.insert(hash_text(key), std::make_unique<Settings>(key, max_depth));
    Finally cleanup{[&] { release_settings(id); }};
    Settings &added = *settings[id];
    for (Field &field : added.fields) {
        try {
            const xpath::Expr &expr = rewrite(arena, parse(arena, field.xpath, added.options));
            field.program = programs.add(expr);
            added.fields_stream &= !planner::reach_of(expr).elsewhere;
            if (!added.fields_stream && engine == Engine::STREAM)
                throw xpath::Refusal{"the stream engine cannot evaluate what lies outside the selected node",
                                     "Use the engine auto, which runs every query.", expr.extent, true};
        } catch (xpath::Refusal &refusal) {
            refusal.cause = "the field '" + std::string(field.name) + "': " + refusal.cause;
            refusal.query = field.xpath;
            throw;
        }
    }
    return std::exchange(id, 0);
}

void Index::release_settings(Id id) noexcept {
    settings.release(id, [&](const auto &gone) {
        for (const Field &field : gone->fields)
            if (field.program)
                programs.release(field.program);
    });
}

Id Index::find_scope(Text scope) const {
    return scopes.find(hash_text(scope), [&](const ShortText &known) { return known.text() == scope; });
}

Id Index::add_scope(Text scope) {
    Id known = find_scope(scope);
    return known ? scopes.share(known) : scopes.insert(hash_text(scope), ShortText(scope));
}

std::vector<std::pair<std::string, size_t>> Index::census() const {
    return {{"queries", queries.size()}, {"plans", plans.size()},       {"settings", settings.size() + scopes.size()},
            {"places", paths.size()},    {"names", paths.name_count()}, {"subjects", terms.subjects.size()},
            {"terms", terms.size()},     {"programs", programs.size()}, {"triggers", triggers.size()}};
}

} // namespace xfilter::index
