#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/parsing/checks.h"
#include "xfilter/xpath/parsing/grammar.h"

namespace xfilter::xpath {

constexpr Text UNION_FIX = "| joins paths. Write or to join conditions.";

const Expr *Parser::sequence() {
    uint32_t start = here();
    const Expr *first = expression();
    if (!is_v2() || !at(Symbol::COMMA))
        return first;
    Exprs items(arena);
    items.push(first);
    while (accept(Symbol::COMMA))
        items.push(expression());
    return build({.form = Form::SEQUENCE}, start, items.all());
}

const Expr *Parser::expression() {
    if (is_v2() && at_name_before(Symbol::VARIABLE)) {
        uint32_t start = here();
        if (accept("let") && accept(Symbol::VARIABLE))
            refuse(since(start), "let belongs to XPath 3.0, and is not supported",
                   "For one value, write for $x in value return ....");
        for (auto [word, form] :
             {std::pair<Text, Form>{"for", Form::FOR}, {"some", Form::SOME}, {"every", Form::EVERY}})
            if (accept(word))
                return binding(form, start);
    }
    return is_v2() && at("if") && at_name_before(Symbol::OPEN) ? conditional() : operation(OR);
}

const Expr *Parser::binding(Form form, uint32_t start) {
    descend();
    Text name = text_of(token());
    if (!at(Symbol::VARIABLE) || name.find_first_not_of("$ \t\r\n") == Text::npos)
        unexpected("a variable, such as $x");
    take();
    expect("in");
    const Expr *items = expression(), *body;
    variables.push({name.substr(name.find_first_not_of("$ \t\r\n")), items->type});
    if (accept(Symbol::COMMA)) {
        body = binding(form, here());
    } else {
        expect(form == Form::FOR ? "return" : "satisfies");
        body = expression();
    }
    variables.pop();
    depth--;
    const Expr *operands[] = {items, body};
    return build({.form = form, .variable = uint16_t(variables.size())}, start, operands);
}

const Expr *Parser::conditional() {
    uint32_t start = take().extent.start;
    const Token &opening = open();
    const Expr *operands[3] = {sequence()};
    close(opening);
    descend();
    expect("then");
    operands[1] = expression();
    expect("else");
    operands[2] = expression();
    depth--;
    return build({.form = Form::IF}, start, operands);
}

Parser::Infix Parser::infix() const {
    using enum Comparator;
    auto general = [&](Comparator comparator) {
        return Infix{is_v2() || comparator <= UNEQUAL ? EQUALITY : ORDER, Form::COMPARISON, comparator};
    };
    auto arithmetic = [](Level level, Operator operation) { return Infix{level, Form::ARITHMETIC, EQUAL, operation}; };
    auto later = [&](Infix infix) { return is_v2() ? infix : Infix{}; };
    // clang-format off
    switch (token().symbol) {
    case Symbol::EQUAL: return general(EQUAL);
    case Symbol::UNEQUAL: return general(UNEQUAL);
    case Symbol::LESS: return general(LESS);
    case Symbol::LESS_OR_EQUAL: return general(LESS_OR_EQUAL);
    case Symbol::GREATER: return general(GREATER);
    case Symbol::GREATER_OR_EQUAL: return general(GREATER_OR_EQUAL);
    case Symbol::PLUS: return arithmetic(SUM, Operator::ADD);
    case Symbol::MINUS: return arithmetic(SUM, Operator::SUBTRACT);
    case Symbol::STAR: return arithmetic(PRODUCT, Operator::MULTIPLY);
    case Symbol::BAR: return later({UNION, Form::UNION});
    case Symbol::BEFORE: return later({EQUALITY, Form::NODE_COMPARISON, LESS});
    case Symbol::AFTER: return later({EQUALITY, Form::NODE_COMPARISON, GREATER});
    case Symbol::NAME: break;
    default: return {};
    }
    static constexpr struct { Text word; bool in_v1; Infix infix; } WORDS[] = {
        {"and", true, {AND, Form::AND}}, {"or", true, {OR, Form::OR}},
        {"AND", true, {AND, Form::AND}}, {"OR", true, {OR, Form::OR}},
        {"div", true, {PRODUCT, Form::ARITHMETIC, EQUAL, Operator::DIVIDE}},
        {"mod", true, {PRODUCT, Form::ARITHMETIC, EQUAL, Operator::MODULO}},
        {"idiv", false, {PRODUCT, Form::ARITHMETIC, EQUAL, Operator::INTEGER_DIVIDE}},
        {"eq", false, {EQUALITY, Form::VALUE_COMPARISON, EQUAL}},
        {"ne", false, {EQUALITY, Form::VALUE_COMPARISON, UNEQUAL}},
        {"lt", false, {EQUALITY, Form::VALUE_COMPARISON, LESS}},
        {"le", false, {EQUALITY, Form::VALUE_COMPARISON, LESS_OR_EQUAL}},
        {"gt", false, {EQUALITY, Form::VALUE_COMPARISON, GREATER}},
        {"ge", false, {EQUALITY, Form::VALUE_COMPARISON, GREATER_OR_EQUAL}},
        {"is", false, {EQUALITY, Form::NODE_COMPARISON, EQUAL}},
        {"to", false, {RANGE, Form::RANGE}}, {"union", false, {UNION, Form::UNION}},
        {"intersect", false, {INTERSECTION, Form::INTERSECT}}, {"except", false, {INTERSECTION, Form::EXCEPT}},
    };
    // clang-format on
    for (const auto &[word, in_v1, infix] : WORDS)
        if (text_of(token()) == word)
            return in_v1 ? infix : later(infix);
    return {};
}

// Operands joined by operators of at least this precedence.
const Expr *Parser::operation(int weakest) {
    uint32_t start = here();
    size_t outer_depth = depth;
    const Expr *left = operand();
    for (Infix found, previous; (found = infix()).level >= weakest; previous = found) {
        bool is_binary = found.level == EQUALITY || found.level == ORDER || found.level == RANGE;
        if (is_binary && is_v2() && found.level == previous.level)
            refuse(token().extent, "in XPath 2.0 these operators do not chain",
                   "Join the tests with and, or add parentheses.");
        // These nest without brackets.
        if (is_binary ? !is_v2() && left->form == Form::COMPARISON : found.level == previous.level)
            descend();
        if (is_binary) {
            take();
            const Expr *operands[] = {left, operation(found.level + 1)};
            left = build({.form = found.form, .comparator = found.comparator}, start, operands);
        } else {
            left = chain(left, found, start);
        }
    }
    depth = outer_depth;
    return left;
}

const Expr *Parser::chain(const Expr *first, Infix kind, uint32_t start) {
    Exprs operands(arena);
    List<Operator> operators(arena, 0);
    operands.push(first);
    for (Infix found = kind; found.level == kind.level && found.form == kind.form; found = infix()) {
        take();
        if (kind.form == Form::ARITHMETIC)
            operators.push(found.operation);
        operands.push(operation(kind.level + 1));
    }
    if (kind.level >= UNION)
        for (const Expr *nodes : operands)
            check_nodes(*nodes, kind.level == UNION ? UNION_FIX : "intersect and except take paths.");
    return build({.form = kind.form, .operators = operators.all()}, start, operands.all());
}

const Expr *Parser::operand() {
    uint32_t start = here();
    const Expr *expr = signed_paths();
    if (is_v2() && accept("cast"))
        expr = cast(expr, Form::CAST, start);
    return is_v2() && accept("castable") ? cast(expr, Form::CASTABLE, start) : expr;
}

// In 1.0 a union binds more tightly than a sign.
const Expr *Parser::signed_paths() {
    uint32_t start = here();
    size_t signs = 0, minus_signs = 0;
    for (; at(Symbol::MINUS) || (is_v2() && at(Symbol::PLUS)); signs++)
        minus_signs += take().symbol == Symbol::MINUS;
    uint32_t union_start = here();
    const Expr *expr = path();
    if (!is_v2() && at(Symbol::BAR)) {
        Exprs paths(arena);
        paths.push(expr);
        while (accept(Symbol::BAR))
            paths.push(path());
        for (const Expr *nodes : paths)
            check_nodes(*nodes, UNION_FIX);
        expr = build({.form = Form::UNION}, union_start, paths.all());
    }
    // Signs that cancel still make a number of their operand.
    for (size_t negations = signs ? 2 - minus_signs % 2 : 0; negations; negations--)
        expr = build({.form = Form::NEGATIVE}, start, {&expr, 1});
    return expr;
}

const Expr *Parser::cast(const Expr *value, Form form, uint32_t start) {
    expect("as");
    if (!at(Symbol::NAME))
        unexpected("a type, such as xs:date");
    Text name = text_of(token()), local = local_name_in(SCHEMA_NAMESPACE, name);
    Type target = find_type(local);
    if (target == Type::ANY)
        refuse(token().extent, joined({"the type ", shortened(name), " is not supported"}), fix_for_type(local));
    take();
    bool allows_empty = accept(Symbol::QUESTION);
    return build({.form = form, .target = target, .allows_empty = allows_empty}, start, {&value, 1});
}

} // namespace xfilter::xpath
