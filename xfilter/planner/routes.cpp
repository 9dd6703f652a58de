#include "xfilter/planner/routes.h"

#include "xfilter/native/rows.h"

namespace xfilter::planner {
namespace {

using xpath::Axis;
using Syntax = xpath::Form;

// Distributing (a | b)/c copies c. Past this, the copies would cost more than they save.
constexpr size_t MOST_COPIED_NODES = 1000;

bool is_bare(const Expr &expr, Axis axis) {
    return expr.form == Syntax::STEP && expr.axis == axis && expr.operands.empty() && expr.test.kinds == ANY_KIND &&
           expr.test.any_local && expr.test.any_uri;
}

bool has_position(xpath::Operands predicates) {
    return std::ranges::any_of(predicates, [](const Expr *predicate) { return is_positional(*predicate); });
}

// How much lowering it makes, at most. A union inside is copied again, so it counts for much.
size_t weight(const Expr &expr) {
    size_t total = 1;
    for (const Expr *operand : expr.operands)
        total += weight(*operand);
    if (expr.form == Syntax::PATH || expr.form == Syntax::FILTER)
        total *= expr.operands[0]->form == Syntax::UNION ? expr.operands[0]->operands.size() : 1;
    return std::min(total, MOST_COPIED_NODES + 1);
}

void add_leg(std::vector<Leg> &legs, const Expr &step) {
    if (step.form == Syntax::CONTEXT || is_bare(step, Axis::SELF))
        return;
    Leg leg{&step, step.axis};
    if (leg.is_step() && !legs.empty() && !legs.back().slashes &&
        is_bare(*legs.back().step, Axis::DESCENDANT_OR_SELF)) {
        // //a[1] is not /descendant::a[1], so a folded child step still counts among siblings.
        bool is_child = step.axis == Axis::CHILD || step.axis == Axis::ATTRIBUTE;
        bool is_down =
            step.axis == Axis::DESCENDANT || step.axis == Axis::DESCENDANT_OR_SELF || step.axis == Axis::SELF;
        if (is_child || (is_down && !has_position(step.operands))) {
            legs.back() = {&step, step.axis == Axis::SELF ? Axis::DESCENDANT_OR_SELF : step.axis, legs.back().step};
            return;
        }
    }
    legs.push_back(leg);
}

std::vector<Route> opaque(const Expr &expr) { return {{false, {{&expr, Axis::SELF}}}}; }

bool is_worth_copying(size_t routes, xpath::Operands copied) {
    size_t total = 0;
    for (const Expr *part : routes > 1 ? copied : xpath::Operands())
        total += weight(*part);
    return (routes - 1) * total <= MOST_COPIED_NODES;
}

std::vector<Route> routes_of_filter(Arena &arena, const Expr &filter) {
    const Expr &primary = *filter.operands[0];
    xpath::Operands predicates = filter.operands.subspan(1);
    bool whole = has_position(predicates);
    std::vector<Route> routes = routes_of(arena, primary);
    // A sequence of XPath 2.0 need not be in document order.
    bool is_ordered = routes[0].legs.empty() || routes[0].legs.back().is_step();
    if ((whole && (routes.size() > 1 || !is_ordered)) || !is_worth_copying(routes.size(), predicates))
        return opaque(filter);
    Expr self{.form = Syntax::STEP, .version = filter.version, .axis = Axis::SELF, .extent = filter.extent};
    const Expr *step = make(arena, self, predicates);
    for (Route &route : routes)
        route.legs.push_back({step, Axis::SELF, nullptr, whole});
    return routes;
}

} // namespace

std::vector<Route> routes_of(Arena &arena, const Expr &expr) {
    std::vector<Route> routes;
    if (expr.type != xpath::Type::NODE)
        return opaque(expr);
    switch (expr.form) {
    case Syntax::ROOT:
    case Syntax::CONTEXT:
    case Syntax::STEP:
        routes.push_back({expr.form == Syntax::ROOT});
        if (expr.form == Syntax::STEP)
            add_leg(routes[0].legs, expr);
        return routes;
    case Syntax::UNION:
        for (const Expr *operand : expr.operands)
            for (Route &route : routes_of(arena, *operand))
                routes.push_back(std::move(route));
        return routes;
    case Syntax::FILTER:
        return routes_of_filter(arena, expr);
    case Syntax::PATH: {
        xpath::Operands steps = expr.operands.subspan(1);
        routes = routes_of(arena, *expr.operands[0]);
        if (!is_worth_copying(routes.size(), steps) || std::ranges::any_of(steps, &Expr::uses_position))
            return opaque(expr);
        for (Route &route : routes) {
            route.legs.reserve(route.legs.size() + steps.size());
            for (const Expr *step : steps)
                add_leg(route.legs, *step);
        }
        return routes;
    }
    default:
        return opaque(expr);
    }
}

const Expr &path_of(Arena &arena, std::span<const Leg> legs) {
    std::vector<const Expr *> steps;
    for (const Leg &leg : legs) {
        if (leg.slashes)
            steps.push_back(leg.slashes);
        steps.push_back(leg.step);
    }
    return steps.size() == 1 ? *steps[0]
                             : *xpath::make(arena, {.form = Syntax::PATH, .version = steps[0]->version}, steps);
}

} // namespace xfilter::planner
