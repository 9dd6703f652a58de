// From conditions and paths of the syntax tree to formulas and steps, in one of two ways.
//
// Exactly: the result holds for the same nodes, or else `obstacle` says why there is no such twig.
// Weakly: the result holds at least for those nodes. What cannot be said becomes true, or the presence of the paths
// that it needs. This is the one weakening: triggers, guards and the archive's index all use it.
#pragma once

#include "xfilter/planner/routes.h"
#include "xfilter/planner/value_tests.h"

namespace xfilter::planner {

// A step's predicates, while they are gathered.
struct Conditions {
    std::vector<Id> formulas;
    Id leading = 0, counted = 0;
};

// The steps for one leg. Two are needed only to leave an attribute.
struct Steps {
    Id first = 0, last = 0;
};

class Lowering {
  public:
    enum Way { EXACT, WEAK };
    Lowering(Draft &draft, Arena &arena, Way way) : draft(draft), arena(arena), way(way) {}

    std::optional<Obstacle> obstacle;
    // Weakly: something was left out that could raise an error.
    bool hides_failure = false;
    // Without this, a test of a function of some nodes is one that cannot be said.
    bool derives = true;

    // The expression as a condition on the node that the step selects.
    Id formula(const Expr &, Id step);
    Id exists(const Route &, Id step, const ValueTest * = nullptr);
    // Without the leg's predicates. None if there is an obstacle.
    Steps follow(const Leg &, Id place);
    void add_predicate(Conditions &, const Expr &, Id step);
    void finish(Id step, const Conditions &);

  private:
    Draft &draft;
    Arena &arena;
    Way way;
    size_t inner_steps = 0;
    unsigned position_tests = 0;

    Id outside(std::string what, const Expr &);
    Id alternatives(const Expr &, Id step);
    Id exists(const Expr &nodes, Id step, const ValueTest * = nullptr);
    Id tested(const ValueTest &, const Expr &condition, Id step);
    Id own_value(const ValueTest &, Id step);
    Id position(const Expr &comparison);
    std::optional<ValueTest> value_test_of(const Expr &, Id step);
    Id needed(const Expr &, Id step);
};

Move move_of(const Leg &);

// What puts an expression outside the twigs, in a few words.
std::string describe(const Expr &);

// Node-sets that cannot be empty if this condition holds.
void append_needed(std::vector<const Expr *> &, Arena &, const Expr &condition);

} // namespace xfilter::planner
