#include "xfilter/engines/stream/roster.h"

#include <numeric>

namespace xfilter::stream {
namespace {

using planner::Form;
using planner::Word;

bool is_structure(Word word) { return word == Word::PLACE || word == Word::SUBJECT; }

Constants postings_of(std::vector<uint64_t> &pairs) {
    Constants constants;
    sort_distinct(pairs);
    for (uint64_t pair : pairs) {
        if (constants.terms.empty() || constants.terms.back() != pair >> 32)
            constants.terms.push_back(pair >> 32), constants.starts.push_back(constants.postings.size());
        constants.postings.push_back(Id(pair));
    }
    constants.starts.push_back(constants.postings.size());
    return constants;
}

} // namespace

LaneSet Constants::passing(double number, uint8_t relation) const {
    using enum planner::Relation;
    if (std::isnan(number))
        return {};
    Id start = relation & GREATER ? 0 : relation & EQUAL ? column.count_below(number) : column.count_up_to(number);
    Id stop = relation & LESS    ? column.bounds.size()
              : relation & EQUAL ? column.count_up_to(number)
                                 : column.count_below(number);
    return LaneSet::slice(&column, start, stop);
}

Roster::Roster(index::Index &index, std::span<const Id> queries) : index(index) {
    group(queries);
    index_places();
    for (Id query : queries)
        index.share(query);
}

Roster::~Roster() {
    for (const auto &shape : shapes)
        for (Id query : shape->queries)
            index.release(query);
}

void Roster::group(std::span<const Id> queries) {
    IdTable table;
    shapes_by_query.assign(index.queries_end(), NO_ROW);
    for (Id id : queries) {
        const index::Query &query = index[index[id].on_streams];
        const std::vector<Word> &sorts = query.plan->words;
        Id scope = index[id].scope;
        uint64_t hash = hash_number(pack(query.plan_id, scope));
        for (size_t word = 0; word < sorts.size(); word++)
            hash = is_structure(sorts[word]) ? mix(hash, query.words[word]) : hash;
        Id number = table.find(hash, [&](Id known) {
            const Shape &shape = *shapes[known - 1];
            bool same = shape.plan == query.plan && shape.scope == scope;
            for (size_t word = 0; same && word < sorts.size(); word++)
                same = !is_structure(sorts[word]) || shape.words[word] == query.words[word];
            return same;
        });
        if (!number) {
            shapes.push_back(std::make_unique<Shape>());
            shapes.back()->plan = query.plan, shapes.back()->words = query.words.get(), shapes.back()->scope = scope;
            table.insert(hash, number = shapes.size());
        }
        shapes[shapes_by_query[id] = number - 1]->queries.push_back(id);
    }
}

void Roster::index_places() {
    std::vector<uint64_t> pairs;
    for (Id number = 0; number < shapes.size(); number++) {
        const planner::Plan &plan = *shapes[number]->plan;
        if (plan.traits.positional)
            counting.push_back(number);
        for (Id step : plan[plan.traits.evaluation_order])
            pairs.push_back(pack(shapes[number]->words[plan.steps[step].place], number));
    }
    sort_distinct(pairs);
    starts.resize(index.paths.places_end() + 1);
    for (uint64_t pair : pairs)
        starts[(pair >> 32) + 1]++, shapes_by_place.push_back(Id(pair));
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

const std::vector<Constants> &Roster::constants_of(Id number) const {
    const Shape &shape = *shapes[number];
    const std::vector<Constants> *known = shape.constants.load();
    if (known)
        return *known;
    auto made = std::make_unique<std::vector<Constants>>(shape.plan->formulas.size());
    for (size_t id = 1; id < made->size(); id++) {
        const planner::Formula &formula = shape.plan->formulas[id];
        std::vector<uint64_t> pairs;
        std::vector<double> bounds;
        for (Id lane = 0; formula.constants.size && lane < shape.queries.size(); lane++) {
            const Id *words = index[index[shape.queries[lane]].on_streams].words.get() + formula.constants.first;
            if (formula.form != Form::MEMBER)
                bounds.push_back(planner::number_at(words, 0));
            for (Id term : formula.form == Form::MEMBER ? Rows(words, formula.constants.size) : Rows())
                pairs.push_back(pack(term, lane));
        }
        if (!pairs.empty())
            (*made)[id] = postings_of(pairs);
        (*made)[id].column.fill(bounds);
    }
    return shape.constants.compare_exchange_strong(known, made.get()) ? *made.release() : *known;
}

} // namespace xfilter::stream
