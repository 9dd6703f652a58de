#include <charconv>
#include <cmath>

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/parsing/checks.h"
#include "xfilter/xpath/parsing/grammar.h"
#include "xfilter/xpath/types.h"

namespace xfilter::xpath {

constexpr Text CODE_POINT_COLLATION = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

const Expr *Parser::primary() {
    uint32_t start = here();
    if (at(Symbol::LITERAL))
        return build({.form = Form::STRING, .text = literal()}, start);
    if (at(Symbol::NUMBER))
        return number();
    if (at(Symbol::NAME))
        return call();
    if (at(Symbol::VARIABLE))
        return variable();
    if (accept(Symbol::DOT))
        return build({.form = Form::CONTEXT, .type = context_type}, start);
    if (!at(Symbol::OPEN))
        unexpected("a path, a value or a function");
    const Token &opening = open();
    const Expr *expr = is_v2() && at(Symbol::CLOSE) ? nullptr : sequence();
    close(opening);
    return expr ? expr : build({.form = Form::SEQUENCE}, start);
}

Text Parser::literal() {
    Text written = text_of(token()), inside = written.substr(1, written.size() - 2);
    if (token().has_doubled_quote && !is_v2())
        refuse(token().extent, "XPath 1.0 has no doubled quotes",
               "Put the text in the other kind of quotes, or use concat().");
    if (!take().has_doubled_quote)
        return inside;
    List<char> text(arena, inside.size());
    for (size_t index = 0; index < inside.size(); index += inside[index] == written[0] ? 2 : 1)
        text.push(inside[index]);
    return {text.begin(), text.size()};
}

const Expr *Parser::number() {
    uint32_t start = here();
    Text text = text_of(take());
    // 1.0 rounds as libxml2 does, and 2.0 to the nearest.
    double value = tree::to_number(text);
    if (is_v2() && std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc())
        value = value > 1 ? INFINITY : 0;
    return build({.form = Form::NUMBER, .text = text, .number = value}, start);
}

const Expr *Parser::variable() {
    Text written = text_of(token());
    Text name = written.substr(std::min(written.size(), written.find_first_not_of("$ \t\r\n")));
    for (size_t index = variables.size(); index--;)
        if (variables[index].name == name)
            return build({.form = Form::VARIABLE, .type = variables[index].type, .variable = uint16_t(index)},
                         take().extent.start);
    refuse(token().extent, joined({"the variable ", shortened(written), " has no value"}),
           "Write the value in its place.");
}

Text Parser::local_name_in(Text uri, Text name) const {
    size_t colon = name.find(':');
    const Text *bound = is_v2() && colon != Text::npos ? bound_uri(name.substr(0, colon)) : nullptr;
    return bound && *bound == uri ? name.substr(colon + 1) : Text();
}

const Expr *Parser::call() {
    const Token &name = token();
    Text written = text_of(name);
    if (Type target = find_type(local_name_in(SCHEMA_NAMESPACE, written)); target != Type::ANY) {
        take();
        Exprs given = arguments(false);
        check_arity(name, 1, 1, given.size());
        return build({.form = Form::CAST, .target = target, .allows_empty = true}, name.extent.start, given.all());
    }
    Text local = local_name_in(FUNCTIONS_NAMESPACE, written);
    const Signature *signature = find_function(local.empty() ? written : local);
    if (is_v2() && written == "if")
        refuse(name.extent, "if cannot be an operand or a step",
               "Put the whole of if ... then ... else ... in parentheses.");
    if (!signature || !(is_v2() || signature->has(Signature::IN_V1)))
        refuse(name.extent, joined({"unknown function '", shortened(written), "'"}),
               fix_for_function(written, version));
    take();
    Exprs given = arguments(signature->function == Function::BAND);
    complete_arguments(*signature, given, name);
    return build({.form = Form::CALL, .function = signature->function}, name.extent.start, given.all());
}

Parser::Exprs Parser::arguments(bool allow_hexadecimal) {
    Exprs given(arena);
    const Token &opening = open();
    if (!at(Symbol::CLOSE))
        do {
            uint32_t start = here();
            bool is_hexadecimal = allow_hexadecimal && at(Symbol::HEXADECIMAL);
            given.push(is_hexadecimal ? build({.form = Form::STRING, .text = text_of(take())}, start) : expression());
        } while (accept(Symbol::COMMA));
    close(opening);
    return given;
}

void Parser::check_arity(const Token &name, size_t least, size_t most, size_t given) const {
    if (least <= given && (given <= most || most == Signature::UNLIMITED))
        return;
    std::string wanted = std::to_string(least);
    if (most > least)
        wanted += " or " + (most == least + 1 ? std::to_string(most) : "more");
    refuse(since(name.extent.start), joined({shortened(text_of(name)), "() takes ", wanted, " argument",
                                             wanted == "1" ? "" : "s", ", not ", std::to_string(given)}));
}

void Parser::complete_arguments(const Signature &signature, Exprs &given, const Token &name) {
    if (is_v2() && signature.has(Signature::COLLATES) && given.size() == signature.most + 1u) {
        if (given.back()->form != Form::STRING || given.back()->text != CODE_POINT_COLLATION)
            refuse(given.back()->extent, "a collation is not supported",
                   "Text is compared by code point. To ignore case, use lower-case().");
        given.pop();
    }
    check_arity(name, signature.least, signature.most - (!is_v2() && signature.has(Signature::EXTRA_IN_V2)),
                given.size());
    if (signature.has(Signature::EXTRA_IN_V2) && signature.parameters[1].type == Type::NODE && given.size() == 1 &&
        context_type != Type::NODE)
        given.push(build({.form = Form::CONTEXT, .type = context_type}, name.extent.start));
    if (signature.has(Signature::DEFAULTS) && !given.size()) {
        given.push(build({.form = Form::CONTEXT, .type = context_type}, name.extent.start));
        if (signature.parameters[0].type == Type::STRING && !is_textual(context_type))
            given[0] = build({.form = Form::CALL, .function = Function::STRING}, name.extent.start, given.all());
    }
}

} // namespace xfilter::xpath
