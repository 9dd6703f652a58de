// A plan together with the names and constants of one query, before they are interned in an index.
//
// The index knows only downward paths, called places. A step that goes up or sideways gets the narrowest place that is
// sure to hold all it can select: a sibling hangs from the same anchor as its context, an ancestor from anywhere.
#pragma once

#include <optional>
#include <string>

#include "xfilter/planner/plan.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::planner {

using xpath::Expr;
using xpath::Extent;
using xpath::NodeTest;

// Place 0 is the document node.
struct Place {
    Id anchor = 0;
    bool deep = false; // any descendant of the anchor, not only a child
    NodeTest test;
};

// What one word will hold.
struct Operand {
    Id place = 0;               // PLACE. For a SUBJECT, that of its nodes
    const Expr *expr = nullptr; // PROGRAM. For a SUBJECT its derivation, if it is not the string-value itself
    bool at_start_tag = false;  // SUBJECT
    Id subject = 0;             // TERM: an earlier word
    Look look = Look::STRING;
    Text text;
    double number = 0;
    Extent extent; // what the user wrote for it
};

// A part of a query that an engine cannot run.
struct Obstacle {
    std::string what;
    Extent extent;
};

class Draft {
  public:
    Plan plan;
    std::vector<Place> places;
    std::vector<Operand> operands; // by word
    std::vector<Extent> extents;   // by step
    // By head: a formula on the last step of its path. The programs imply it, and it serves only the trigger.
    std::vector<Id> wishes;
    std::optional<Obstacle> joins_obstacle, stream_obstacle;

    Draft() { clear(); }
    void clear();

    struct Mark {
        size_t steps, formulas, lists, words, places;
    };
    Mark mark() const;
    void rewind(Mark);

    Id place_after(Id context, Move, NodeTest);
    Id place_of(Id step) const { return operands[plan.steps[step].place].place; }
    Id add_step(Move, Id place, Extent);
    // The step is complete but for `next`.
    void set_predicates(Id step, std::span<const Id> formulas);
    void link(Id step, Id next);

    Id add_word(Word, const Operand &);
    Id add_program(const Expr &);
    Id add_number(double, Extent);
    List add_list(std::span<const Id>);

    Id add_formula(Formula);
    Id all_of(std::span<const Id> parts) { return joined(Form::AND, parts); }
    Id any_of(std::span<const Id> parts) { return joined(Form::OR, parts); }
    Id always() { return all_of({}); }
    // With the negation pushed down to single paths and tests, which is what PathStack¬ takes.
    Id negated(Id formula);
    void append_conjuncts(std::vector<Id> &, Id formula) const;

    // Whether `wanted` holds for the formula or a part of it, without entering the steps that they name.
    template <class Wanted> bool any_part(Id formula, Wanted &&wanted) const {
        if (wanted(plan.formulas[formula]))
            return true;
        for (Id part : plan[plan.formulas[formula].parts])
            if (any_part(part, wanted))
                return true;
        return false;
    }

  private:
    Id joined(Form, std::span<const Id> parts);
    Treatment treatment_of(const Formula &) const;
    Id add_place(const Place &);
};

bool same_test(const NodeTest &, const NodeTest &);
// Whether the two are written alike. Either may be null.
bool same_expr(const Expr *, const Expr *);

} // namespace xfilter::planner
