// Compose the join algorithms over one query's streams.
//
// A run of child and descendant steps, with the branches of its predicates, is one twig for TQS. Every other condition
// narrows one node's stream before that twig is joined: a value test by the index's terms, a negated path by
// PathStack¬, positions and the other axes by EPPP. Each of those evaluates the conditions inside it in the same way,
// so any mix needs no case of its own.
#pragma once

#include "xfilter/engines/joins/negation.h"
#include "xfilter/engines/joins/positions.h"
#include "xfilter/engines/joins/quickstack.h"

namespace xfilter::joins {

class Joins {
  public:
    explicit Joins(scan::Scan &scan) : run(scan) {}
    Run run;

    void begin_document();
    void begin(const index::Query &);
    // The rows that the head's twig selects. They last until the next query.
    Rows evaluate(const planner::Head &);
    // Those of a step's rows that pass its predicates and, if asked, lead on along its path. It has no positions.
    Rows satisfying(const Step &step, Rows rows, bool with_path) {
        return rows.empty() ? rows : satisfying(rows, after_positions(step, with_path ? step.next : 0));
    }

  private:
    // What a node of the twig must satisfy: formulas, and a path that must lead on from it.
    struct Conditions {
        std::span<const Id> formulas;
        Id left_out = 0, path = 0;
        uint64_t truths = 0;
    };
    // The rows of a rule's context, which the other rules on it use again.
    struct Context {
        Id place, program;
        Rows rows;
    };

    QuickStack quickstack{run};
    PathStackNot negation{run};
    // Twigs under construction. One that is begun while another is unfinished lies after it, and is finished first.
    std::vector<TwigNode> nodes;
    std::vector<ChainStep> chain;
    std::vector<Context> contexts;
    IdTable context_table;
    bool trusts_guards = true;

    Conditions after_positions(const Step &, Id path) const;
    Rows context_of(const planner::Head &);
    Rows candidates(const Step &, Rows contexts);
    Selection select(const Step &, Move, Rows contexts, Rows targets);
    Selection choose(const Step &, Rows contexts);

    Rows narrowed(size_t root, bool possible, int output);
    bool add_node(size_t root, TwigNode, const Conditions &);
    bool add_branch(size_t root, int parent, const Step &);
    Rows satisfying(Rows, const Conditions &);
    Rows passing(Id formula, Rows, uint64_t truths);
    Rows passing_any(const Formula &, Rows, uint64_t truths);
    Rows having(const Step &, Rows contexts);
    const Step *negated_path(Id formula) const;
    Rows lacking(const Step *, Rows contexts);
    Rows whose_first_passes(const Step &, Rows contexts);
    Valuation first_nodes(const Step &, Rows contexts);
};

} // namespace xfilter::joins
