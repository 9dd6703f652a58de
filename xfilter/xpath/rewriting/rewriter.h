// Gives idioms their plain forms, so that the planner has few forms to recognise.
//
// A tree is rewritten from its leaves up, and a part that no rule changes is shared with the original. No rule changes
// an answer, and none drops or reorders a part that may fail, so an error stays an error. Each rule says why it is
// safe.
//
//     rewriter.cpp     the walk, constants, and conversions that do nothing
//     conditions.cpp   and, or, not, and whatever is only tested for truth
//     comparisons.cpp  count(), substring() and true() in comparisons
//     steps.cpp        paths, predicates and name tests
//     quantifiers.cpp  some and every
#pragma once

#include "xfilter/xpath/list.h"
#include "xfilter/xpath/parser.h"
#include "xfilter/xpath/types.h"

namespace xfilter::xpath {

class Rewriter {
  public:
    Rewriter(Arena &arena, size_t query_size)
        : arena(arena), growth_left(std::min(LARGEST_GROWN / (query_size + 1), MOST_GROWTH)) {}
    const Expr *rewritten(const Expr *);

  private:
    using Exprs = List<const Expr *>;
    using Few = std::initializer_list<const Expr *>;

    // In bytes of text.
    static constexpr size_t LARGEST_GROWN = 1 << 18, MOST_GROWTH = 256;

    Arena &arena;
    // Some rules repeat a part of the query. They may still multiply it by this, and add so many bytes.
    size_t growth_left, unrolling_left = LARGEST_GROWN / 4;
    // A constant whose value is not found may have used the evaluator's whole allowance, and so may each part of it.
    size_t failed_folds_left = 32;

    bool may_repeat(size_t times) { return times <= growth_left && (growth_left /= times); }
    static bool is_constant(const Expr &expr) {
        return !expr.uses_document && !expr.uses_context && !expr.uses_variable;
    }
    static bool is_sure(const Expr &condition) { return !condition.may_fail && !truth_may_fail(condition); }
    // A literal that is a whole number, and that a double holds exactly.
    static std::optional<int64_t> whole_number(const Expr &);

    // New parts take the version and the extent of the `source` that they stand for.
    const Expr *build(const Expr &source, Expr draft, Operands = {});
    const Expr *build(const Expr &source, Expr draft, Few few) { return build(source, draft, Operands(few)); }
    const Expr *call(const Expr &source, Function, Few = {});
    const Expr *truth_value(const Expr &source, bool value) {
        return call(source, value ? Function::TRUE : Function::FALSE);
    }
    const Expr *with_operands(const Expr *, Operands);

    const Expr *folded(const Expr *);
    const Expr *simplified(const Expr *);
    const Expr *simplified_call(const Expr *);
    const Expr *without_conversion(const Expr &call, size_t index);

    // Has the same effective boolean value, and is a number only if the argument was.
    const Expr *condition(const Expr *);
    const Expr *as_boolean(const Expr &source, const Expr *);
    const Expr *negation(const Expr &source, const Expr *);
    const Expr *connective(const Expr &source, Form, Operands);
    const Expr *conditional_as_logic(const Expr *);

    const Expr *comparison(const Expr *);
    const Expr *against_truth_value(const Expr &);
    const Expr *against_count(const Expr &);
    const Expr *against_substring(const Expr &);
    const Expr *against_conversion(const Expr &);
    const Expr *against_computed_step(const Expr &);

    const Expr *predicate(const Expr *);
    const Expr *step(const Expr *);
    const Expr *with_name_test(const Expr &step);
    const Expr *for_each_name(const Expr &step);
    const Expr *filter(const Expr *);
    const Expr *narrowed(const Expr &source, const Expr *nodes, Operands predicates);
    const Expr *path(const Expr *);
    const Expr *distributed(const Expr &path);

    const Expr *quantifier(const Expr *);
    const Expr *substituted(const Expr *, uint16_t variable, const Expr &value);
};

} // namespace xfilter::xpath
