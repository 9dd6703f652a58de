#include <utility>

#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/parsing/checks.h"
#include "xfilter/xpath/parsing/grammar.h"
#include "xfilter/xpath/types.h"

namespace xfilter::xpath {

const Expr *Parser::path() {
    uint32_t start = here();
    Exprs steps(arena);
    bool is_absolute = at(Symbol::SLASH) || at(Symbol::SLASHES);
    if (is_absolute || (at_axis_step() && !at(Symbol::DOT)))
        require_node_context(steps);
    if (is_absolute)
        steps.push(make(arena, {.form = Form::ROOT, .version = version, .extent = {start, start + 1}}));
    else
        steps.push(step());
    if (is_absolute && accept(Symbol::SLASH)) {
        if (!at_step())
            return steps.size() == 1 ? steps[0] : build({.form = Form::PATH}, start, steps.all());
        next--;
    }
    further_steps(steps);
    return steps.size() == 1 ? steps[0] : build({.form = Form::PATH}, start, steps.all());
}

void Parser::further_steps(Exprs &steps) {
    Type outer = std::exchange(context_type, Type::NODE);
    while (at(Symbol::SLASH) || at(Symbol::SLASHES)) {
        check_nodes(*steps.back(), "A path continues only from nodes. Write div to divide.");
        if (const Token &slash = take(); slash.symbol == Symbol::SLASHES)
            steps.push(build({.form = Form::STEP, .axis = Axis::DESCENDANT_OR_SELF}, slash.extent.start));
        steps.push(is_v2() && at_step() ? step() : axis_step());
    }
    context_type = outer;
}

bool Parser::at_axis_step() const {
    if (at_name_before(Symbol::OPEN))
        return find_node_kinds(text_of(token()));
    return at(Symbol::NAME) || at(Symbol::STAR) || at(Symbol::AT) || at(Symbol::DOT) || at(Symbol::DOTS);
}

// Whether a slash is followed by a step, and so is not the whole path.
bool Parser::at_step() const {
    bool at_primary = at(Symbol::OPEN) || at(Symbol::LITERAL) || at(Symbol::NUMBER) || at(Symbol::VARIABLE);
    return at(Symbol::NAME) || at_axis_step() || (is_v2() && at_primary);
}

// Where the context may be a value, the path starts with `.`, and so fails as a path from any other value does.
void Parser::require_node_context(Exprs &steps) {
    if (!may_be_node(context_type))
        refuse(token().extent, "a path cannot start here, where . is a value and not a node",
               "Name the node outside the predicate, as in for $item in . return values[. = $item/name].");
    if (context_type == Type::ANY)
        steps.push(make(arena, {.form = Form::CONTEXT, .version = version, .extent = {here(), here()}}));
}

const Expr *Parser::step() {
    if (at_axis_step() && !(is_v2() && at(Symbol::DOT)))
        return axis_step();
    uint32_t start = here();
    const Expr *expr = primary();
    if (!at(Symbol::OPEN_SQUARE))
        return expr;
    if (!is_v2())
        check_nodes(*expr, "Only nodes can have a predicate.");
    Exprs operands(arena);
    operands.push(expr);
    predicates(operands, expr->type);
    return build({.form = Form::FILTER}, start, operands.all());
}

const Expr *Parser::axis_step() {
    uint32_t start = here();
    Expr draft{.form = Form::STEP, .axis = Axis::PARENT};
    if (bool is_self = at(Symbol::DOT); accept(Symbol::DOT) || accept(Symbol::DOTS)) {
        if (!is_v2() && at(Symbol::OPEN_SQUARE))
            refuse(token().extent, is_self ? ". cannot have a predicate" : ".. cannot have a predicate",
                   is_self ? "Write self::node()[...]." : "Write parent::node()[...].");
        if (is_self)
            return build({.form = Form::CONTEXT, .type = Type::NODE}, start);
    } else {
        draft.axis = axis();
        draft.test = node_test(draft.axis);
    }
    Exprs operands(arena, 0);
    predicates(operands, Type::NODE);
    return build(draft, start, operands.all());
}

Axis Parser::axis() {
    if (accept(Symbol::AT))
        return Axis::ATTRIBUTE;
    if (!at_name_before(Symbol::COLONS))
        return Axis::CHILD;
    Text name = text_of(token());
    const Text *found = std::find(std::begin(AXIS_NAMES), std::end(AXIS_NAMES), name);
    if (found == std::end(AXIS_NAMES))
        refuse(token().extent, joined({"unknown axis '", shortened(name), "'"}), fix_for_axis(name));
    next += 2;
    return Axis(found - AXIS_NAMES);
}

NodeTest Parser::node_test(Axis axis) {
    if (!at(Symbol::NAME) && !at(Symbol::STAR))
        unexpected("a name, * or text()");
    if (!at_name_before(Symbol::OPEN))
        return name_test(axis);
    Text name = text_of(token());
    NodeTest test{.kinds = find_node_kinds(name)};
    if (!test.kinds)
        refuse(token().extent, shortened(name) + "() cannot be a step of a path",
               find_function(name)
                   ? joined({"Put the path inside the call, ", name, "(path), or the call in a predicate."})
                   : fix_for_function(name, version));
    next += 2;
    if (test.kinds == INSTRUCTION && at(Symbol::LITERAL))
        test.any_local = false, test.local = literal();
    else if (test.kinds == INSTRUCTION && is_v2() && is_local_name(text_of(token())))
        test.any_local = false, test.local = text_of(take());
    expect(")");
    return test;
}

NodeTest Parser::name_test(Axis axis) {
    Text name = text_of(token());
    size_t colon = name.find(':');
    Text prefix = colon == Text::npos ? "" : name.substr(0, colon), local = name.substr(colon + 1);
    NodeTest test{.kinds = axis == Axis::ATTRIBUTE ? ATTRIBUTE : ELEMENT, .written = name};
    if (local != "*")
        test.any_local = false, test.local = local;
    test.any_uri = name == "*" || prefix == "*" || options.ignore_namespaces;
    if (!test.any_uri && !(prefix.empty() && (axis == Axis::ATTRIBUTE || axis == Axis::NAMESPACE))) {
        const Text *uri = bound_uri(prefix);
        if (!uri)
            refuse({here(), uint32_t(here() + colon)}, joined({"unknown prefix '", shortened(prefix), "'"}),
                   joined({"Bind it with -n ", shortened(prefix), "=URI (or in namespaces), or write ",
                           test.any_local ? "" : "*:", shortened(local), " to match any namespace."}));
        test.uri = *uri;
    }
    take();
    return test;
}

void Parser::predicates(Exprs &operands, Type context) {
    Type outer = std::exchange(context_type, context);
    while (at(Symbol::OPEN_SQUARE)) {
        const Token &opening = open();
        operands.push(sequence());
        close(opening);
        check_predicate(*operands.back());
    }
    context_type = outer;
}

} // namespace xfilter::xpath
