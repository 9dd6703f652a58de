#include "xfilter/engines/joins/joins.h"

namespace xfilter::joins {

using planner::Treatment;

void Joins::begin_document() {
    contexts.assign(1, {}), context_table.clear();
    run.arena.clear();
}

// A guard may skip a record only if no error could arise there, and one can wherever a subject is unknown.
void Joins::begin(const index::Query &query) {
    run.begin(query);
    nodes.clear(), chain.clear();
    trusts_guards = true;
    for (const Formula &test : query.plan->traits.guarded ? query.plan->formulas : std::span<const Formula>()) {
        if (test.guard && test.form == Form::MEMBER)
            trusts_guards &= run.scan.values.hits(run.words[test.subject]).unknown.empty();
        else if (test.guard)
            trusts_guards &= run.scan.values.numbers(run.words[test.subject]).unknown.empty();
    }
}

Joins::Conditions Joins::after_positions(const Step &step, Id path) const {
    Id stop = step.predicates.size - (trusts_guards ? 0 : step.guards);
    return {.formulas = slice((*run.plan)[step.predicates], step.counted, stop), .path = path};
}

Rows Joins::evaluate(const planner::Head &head) {
    const Step *step = &run.step(head.step);
    Rows rows = head.shared ? context_of(head) : candidates(*step, {});
    Arena::Mark mark = run.arena.mark();
    for (size_t done = head.shared;;) {
        size_t root = nodes.size();
        int node = -1;
        bool possible;
        // The twig from these rows down the main path, as far as it is joinable.
        while (true) {
            Conditions conditions = after_positions(*step, 0);
            conditions.formulas = conditions.formulas.subspan(std::exchange(done, 0));
            int parent = std::exchange(node, nodes.size() - root);
            possible = add_node(root, {parent, step->move == Move::CHILD, rows}, conditions);
            if (!possible || !step->next || !run.step(step->next).joinable)
                break;
            step = &run.step(step->next);
            rows = candidates(*step, nodes[root + node].rows);
        }
        rows = narrowed(root, possible, node);
        if (rows.empty() || !step->next)
            return rows;
        step = &run.step(step->next);
        rows = run.keep_only(choose(*step, rows).rows(), mark);
    }
}

Rows Joins::context_of(const planner::Head &head) {
    const Step &step = run.step(head.step);
    Id place = run.words[step.place], program = run.words[head.context];
    uint32_t hash = hash_number(pack(place, program));
    if (Id known = context_table.find(
            hash, [&](Id id) { return contexts[id].place == place && contexts[id].program == program; }))
        return contexts[known].rows;
    Rows rows = satisfying(run.stream_of(step), {(*run.plan)[step.predicates].first(head.shared)});
    contexts.push_back({place, program, run.scan.streams.arena.copy(rows)});
    context_table.insert(hash, contexts.size() - 1);
    return contexts.back().rows;
}

// A joinable step's stream, with its positions applied: they count among siblings, whatever the context.
Rows Joins::candidates(const Step &step, Rows contexts) {
    Rows rows = run.stream_of(step);
    if (!step.counted)
        return rows;
    rows = satisfying(contexts.empty() ? rows : run.under(rows, contexts),
                      {(*run.plan)[step.predicates].first(step.leading)});
    return select(step, Move::CHILD, run.parents_of(rows), rows).rows();
}

// Applies the step's predicates from its first position to its last. The targets have passed those before.
Selection Joins::select(const Step &step, Move move, Rows contexts, Rows targets) {
    Selection selection(run, move, step.counted, contexts, targets);
    for (Id predicate : slice((*run.plan)[step.predicates], step.leading, step.counted))
        selection.apply(predicate,
                        [this](Id formula, Rows rows, uint64_t truths) { return passing(formula, rows, truths); });
    return selection;
}

// What any step selects from each context, before the predicates that follow its last position.
Selection Joins::choose(const Step &step, Rows contexts) {
    if (step.joinable)
        return {run, step.move, false, contexts, run.under(candidates(step, contexts), contexts)};
    bool is_whole = step.move == Move::WHOLE;
    Rows targets =
        satisfying(is_whole ? contexts : run.stream_of(step), {(*run.plan)[step.predicates].first(step.leading)});
    return select(step, step.move, is_whole ? contexts.first(1) : contexts, targets);
}

// Joins the twig that starts at `root`, and removes it.
Rows Joins::narrowed(size_t root, bool possible, int output) {
    Twig twig = Twig(nodes).subspan(root);
    Rows rows = possible && quickstack.narrow_twig(twig, output) ? twig[output].rows : Rows();
    nodes.resize(root);
    return rows;
}

// A node with its extracted stream, then its branches. False as soon as a stream is empty.
bool Joins::add_node(size_t root, TwigNode added, const Conditions &conditions) {
    size_t at = nodes.size();
    int node = at - root;
    bool is_narrowed = false;
    Arena::Mark mark = run.arena.mark();
    nodes.push_back(added);
    for (Treatment treatment : {Treatment::LOOK_UP, Treatment::FILTER, Treatment::BRANCH}) {
        for (Id id : conditions.formulas) {
            const Formula &formula = run.formula(id);
            if (formula.treatment != treatment || id == conditions.left_out)
                continue;
            if (nodes[at].rows.empty())
                return false;
            if (treatment == Treatment::BRANCH) {
                if (!add_branch(root, node, run.step(formula.step)))
                    return false;
                continue;
            }
            // A filter reads every row, so it pays to join with a selective ancestor first.
            if (treatment == Treatment::FILTER && !is_narrowed && 8 * nodes[root].rows.size() < nodes[at].rows.size()) {
                quickstack.narrow_path(Twig(nodes).subspan(root), node);
                is_narrowed = true, mark = run.arena.mark();
            }
            Rows rows = run.keep_only(passing(id, nodes[at].rows, conditions.truths), mark);
            nodes[at].rows = rows;
        }
    }
    if (conditions.path && !nodes[at].rows.empty()) {
        if (run.step(conditions.path).joinable)
            return add_branch(root, node, run.step(conditions.path));
        Rows rows = having(run.step(conditions.path), nodes[at].rows);
        nodes[at].rows = rows;
    }
    return !nodes[at].rows.empty();
}

bool Joins::add_branch(size_t root, int parent, const Step &step) {
    TwigNode node{parent, step.move == Move::CHILD, candidates(step, nodes[root + parent].rows)};
    return add_node(root, node, after_positions(step, step.next));
}

Rows Joins::satisfying(Rows rows, const Conditions &conditions) {
    if (conditions.formulas.empty() && !conditions.path)
        return rows;
    size_t root = nodes.size();
    return narrowed(root, add_node(root, {-1, false, rows}, conditions), 0);
}

Rows Joins::passing(Id id, Rows rows, uint64_t truths) {
    const Formula &formula = run.formula(id);
    if (rows.empty())
        return rows;
    run.spend(8);
    switch (formula.form) {
    case Form::MEMBER:
        return run.members(formula, rows);
    case Form::RANGE:
        return run.in_range(formula, rows);
    case Form::POSITION:
        return truths >> formula.bit & 1 ? rows : Rows();
    case Form::EXISTS:
        return having(run.step(formula.step), rows);
    case Form::FIRST:
        return whose_first_passes(run.step(formula.step), rows);
    case Form::AND:
        return satisfying(rows, {.formulas = (*run.plan)[formula.parts], .truths = truths});
    case Form::OR:
        return passing_any(formula, rows, truths);
    default:
        if (const Step *path = negated_path(id))
            return lacking(path, rows);
        return run.without(rows, passing((*run.plan)[formula.parts][0], rows, truths));
    }
}

Rows Joins::passing_any(const Formula &formula, Rows rows, uint64_t truths) {
    Arena::Mark mark = run.arena.mark();
    Rows passed;
    for (Id part : (*run.plan)[formula.parts])
        if (passed.size() < rows.size())
            passed = run.keep_only(run.either(passed, passing(part, rows, truths)), mark);
    return passed;
}

// The contexts from which the path selects something.
Rows Joins::having(const Step &step, Rows contexts) {
    Conditions rest = after_positions(step, step.next);
    if (step.folds) {
        Rows stream = run.stream_of(step);
        bool is_looked_up = run.formula(rest.formulas[0]).form == Form::MEMBER;
        return run.both(
            run.parents_of(satisfying(is_looked_up ? run.under(stream, contexts) : run.inside(stream, contexts), rest)),
            contexts);
    }
    if (step.joinable) {
        size_t root = nodes.size();
        nodes.push_back({-1, false, contexts});
        return narrowed(root, add_branch(root, 0, step), 0);
    }
    Selection selection = choose(step, contexts);
    Rows rows = satisfying(selection.rows(), rest);
    return selection.least_values({rows, rows}).rows;
}

// The first step of the path, if this formula says that a downward path is absent.
const Step *Joins::negated_path(Id id) const {
    if (run.formula(id).form != Form::NOT)
        return nullptr;
    const Formula &inner = run.formula((*run.plan)[run.formula(id).parts][0]);
    return inner.form == Form::EXISTS && run.step(inner.step).joinable ? &run.step(inner.step) : nullptr;
}

// The chain follows the path, and at its end goes on into a negated path, to any depth.
Rows Joins::lacking(const Step *step, Rows contexts) {
    size_t first = chain.size();
    chain.push_back({contexts, false, true});
    while (step) {
        Conditions conditions = after_positions(*step, step->next);
        const Step *below = nullptr;
        if (step->next && run.step(step->next).joinable)
            conditions.path = 0, below = &run.step(step->next);
        for (Id formula : conditions.formulas)
            if (!below && (below = negated_path(formula)))
                conditions.left_out = formula;
        Rows rows = satisfying(run.under(candidates(*step, contexts), contexts), conditions);
        chain.push_back({rows, step->move == Move::CHILD, conditions.left_out != 0});
        step = below;
    }
    Rows rows = negation.satisfying(std::span(chain).subspan(first));
    chain.resize(first);
    return rows;
}

Rows Joins::whose_first_passes(const Step &step, Rows contexts) {
    const Step *last = &step;
    while (last->next)
        last = &run.step(last->next);
    Rows stream = run.stream_of(*last), passed = passing(last->verdict, stream, 0);
    if (last == &step && step.move == Move::CHILD && !step.predicates.size) {
        // A child is the first unless a sibling comes before it in the stream, among what lies inside its parent.
        Row *firsts = run.arena.allocate<Row>(passed.size()), *next = firsts;
        for (size_t at = 0; Row row : passed) {
            size_t before = at = gallop(stream, at, row);
            while (before && stream[before - 1] > run.parents[row] &&
                   run.parents[stream[before - 1]] != run.parents[row])
                before--;
            run.spend(at - before + 1);
            *next = row, next += !before || stream[before - 1] <= run.parents[row];
        }
        return run.both(run.parents_of({firsts, next}), contexts);
    }
    if (passed.empty())
        return {};
    Valuation firsts = first_nodes(step, contexts);
    Row *rows = run.arena.allocate<Row>(firsts.rows.size()), *next = rows;
    for (size_t index = 0; index < firsts.rows.size(); index++)
        *next = firsts.rows[index], next += holds(passed, firsts.values[index]);
    return {rows, next};
}

// The contexts from which the path selects something, each with the first such row.
Valuation Joins::first_nodes(const Step &step, Rows contexts) {
    Selection selection = choose(step, contexts);
    Rows rows = satisfying(selection.rows(), after_positions(step, 0));
    return selection.least_values(step.next && !rows.empty() ? first_nodes(run.step(step.next), rows)
                                                             : Valuation{rows, rows});
}

} // namespace xfilter::joins
