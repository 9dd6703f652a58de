// A scanned document, held open so that several join algorithms can be timed on the very same streams.
//
// As in section 5 of the QuickStack paper, a step's stream is *extracted* first: only the elements that pass its value
// tests are left in it. The product does that while it builds the twig, so here it is done apart from the join.
#pragma once

#include <chrono>
#include <stdexcept>

#include "xfilter/engines/joins/joins.h"

namespace xfilter::loadgen {

struct Joined {
    size_t nodes, examined;
    double seconds;
};

class Prepared {
  public:
    std::vector<joins::TwigNode> twig;
    int output = 0;

    Id add(Text xpath) {
        std::string key;
        index::Settings::start_key(key, xpath::Version::V1, false);
        return index.add(xpath, key, nullptr);
    }
    void read(Tape &tape) { scan.read(index, tape, {}, {}), joins.begin_document(); }
    Rows ends() const { return {scan.tape->end_column(), scan.tape->size()}; }
    Rows parents() const { return {scan.tape->parent_column(), scan.tape->size()}; }

    // Fills `twig`, which lasts until the next query.
    void extract(Id query) {
        const planner::Head &head = begin(query);
        twig.clear();
        output = add_path(head.step, -1);
    }
    // QuickStack or TQS alone, on the extracted streams.
    Joined join_twig(Id query) {
        extract(query);
        return timed([&] { return quickstack.narrow_twig(twig, output) ? twig[output].rows : Rows(); });
    }
    // All the joins of a query, as the product composes them.
    Joined join_all(Id query) {
        const planner::Head &head = begin(query);
        return timed([&] { return joins.evaluate(head); });
    }

  private:
    using Form = planner::Form;
    static constexpr size_t MAX_DEPTH = 100;

    index::Index index{planner::Engine::JOINS, MAX_DEPTH};
    scan::Scan scan;
    joins::Joins joins{scan};
    joins::Run &run = joins.run;
    joins::QuickStack quickstack{run};

    static void require(bool holds) {
        if (!holds)
            throw std::invalid_argument("the query is not one twig of child and descendant steps with value tests");
    }

    const planner::Head &begin(Id query) {
        const planner::Plan &plan = *index[query].plan;
        require(plan.traits.joins && plan.heads.size() == 1);
        joins.begin(index[query]);
        return plan.heads[0];
    }

    template <class Join> Joined timed(Join join) {
        run.examined = 0;
        auto start = std::chrono::steady_clock::now();
        size_t nodes = join().size();
        std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        return {nodes, run.examined, taken.count()};
    }

    // Gives the node of the path's last step.
    int add_path(Id first, int parent) {
        const planner::Step &step = run.step(first);
        require(!step.counted && (step.joinable || parent < 0));
        int node = twig.size();
        twig.push_back({parent, parent >= 0 && step.move == planner::Move::CHILD, run.stream_of(step)});
        for (Id id : (*run.plan)[step.predicates]) {
            const planner::Formula &test = run.formula(id);
            if (test.form == Form::EXISTS && !run.step(test.step).folds)
                add_path(test.step, node);
            else
                twig[node].rows = passing(test, twig[node].rows);
        }
        return step.next ? add_path(step.next, node) : node;
    }

    Rows passing(const planner::Formula &test, Rows rows) {
        if (test.form == Form::MEMBER)
            return run.members(test, rows);
        if (test.form == Form::RANGE)
            return run.in_range(test, rows);
        require(test.form == Form::EXISTS && run.step(test.step).folds);
        const planner::Step &child = run.step(test.step);
        Rows children = run.stream_of(child);
        for (Id id : (*run.plan)[child.predicates])
            children = passing(run.formula(id), children);
        return run.both(run.parents_of(children), rows);
    }
};

} // namespace xfilter::loadgen
