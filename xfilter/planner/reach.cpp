#include "xfilter/planner/reach.h"

#include <vector>

namespace xfilter::planner {
namespace {

using namespace xpath;

// Where the nodes of an expression lie: at least `depth` levels inside the context node, or perhaps `above` it.
struct Where {
    int depth = 0;
    bool above = false;
    bool attribute = false; // all are attributes, whose values come with the start tag
};
constexpr Where NO_NODES{INT32_MAX / 2, false, true};

Where either(Where a, Where b) { return {std::min(a.depth, b.depth), a.above || b.above, a.attribute && b.attribute}; }

class Analysis {
  public:
    Reach reach;

    void read(const Expr &expr, Where context) {
        Where nodes = visit(expr, context);
        if (!nodes.attribute)
            reach.content = true, reach.elsewhere |= nodes.above;
    }

    Where visit(const Expr &expr, Where context) {
        switch (expr.form) {
        case Form::ROOT:
            reach.elsewhere = true;
            return NO_NODES;
        case Form::CONTEXT:
            return context;
        case Form::VARIABLE:
            return expr.variable < variables.size() ? variables[expr.variable] : NO_NODES;
        case Form::STEP:
            return filtered(moved(expr.axis, context), expr.operands);
        case Form::FILTER:
            return filtered(visit(*expr.operands[0], context), expr.operands.subspan(1));
        case Form::PATH:
            for (const Expr *step : expr.operands)
                context = visit(*step, context);
            return context;
        case Form::FOR:
        case Form::SOME:
        case Form::EVERY:
            return bound(expr, context);
        case Form::CALL:
            return called(expr, context);
        case Form::AND:
        case Form::OR:
        case Form::NODE_COMPARISON:
            return passed_on(expr, context), NO_NODES;
        case Form::UNION:
        case Form::INTERSECT:
        case Form::EXCEPT:
        case Form::SEQUENCE:
        case Form::IF:
            return passed_on(expr, context);
        default:
            return read_all(expr, context);
        }
    }

  private:
    std::vector<Where> variables;

    Where moved(Axis axis, Where from) {
        switch (axis) {
        case Axis::SELF:
            return from;
        case Axis::ATTRIBUTE:
        case Axis::NAMESPACE:
            return {from.depth + 1, from.above, true};
        case Axis::PARENT:
            if (from.depth > 0 && !from.above)
                return {from.depth - 1};
            [[fallthrough]];
        case Axis::ANCESTOR:
        case Axis::ANCESTOR_OR_SELF:
            reach.ancestors = true;
            return {0, true};
        case Axis::CHILD:
        case Axis::DESCENDANT:
        case Axis::DESCENDANT_OR_SELF:
            reach.content = true, reach.elsewhere |= from.above;
            return {from.depth + (axis != Axis::DESCENDANT_OR_SELF)};
        case Axis::FOLLOWING_SIBLING:
        case Axis::PRECEDING_SIBLING:
            reach.elsewhere |= from.above || from.depth == 0;
            return {from.depth};
        default:
            reach.elsewhere = true;
            return NO_NODES;
        }
    }

    Where filtered(Where nodes, Operands predicates) {
        for (const Expr *predicate : predicates)
            visit(*predicate, nodes);
        return nodes;
    }

    Where bound(const Expr &expr, Where context) {
        Where items = visit(*expr.operands[0], context);
        variables.resize(expr.variable);
        variables.push_back(items);
        return visit(*expr.operands[1], context);
    }

    Where called(const Expr &call, Where context) {
        switch (call.function) {
        case Function::ID:
            reach.elsewhere = true;
            return NO_NODES;
        case Function::LANG:
            reach.ancestors = true;
            return read_all(call, context);
        case Function::REVERSE:
            return passed_on(call, context);
        case Function::COUNT:
        case Function::NOT:
        case Function::BOOLEAN:
        case Function::EXISTS:
        case Function::EMPTY:
        case Function::NAME:
        case Function::LOCAL_NAME:
        case Function::NAMESPACE_URI:
            return passed_on(call, context), NO_NODES;
        default:
            return read_all(call, context);
        }
    }

    Where passed_on(const Expr &expr, Where context) {
        Where nodes = NO_NODES;
        for (const Expr *operand : expr.operands)
            nodes = either(nodes, visit(*operand, context));
        return nodes;
    }

    Where read_all(const Expr &expr, Where context) {
        for (const Expr *operand : expr.operands)
            read(*operand, context);
        return NO_NODES;
    }
};

} // namespace

Reach reach_of(const Expr &expr) {
    Analysis analysis;
    analysis.read(expr, {});
    return analysis.reach;
}

Reach reach_of_condition(const Expr &expr) {
    Analysis analysis;
    analysis.visit(expr, {});
    return analysis.reach;
}

} // namespace xfilter::planner
