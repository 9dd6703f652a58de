#include "xfilter/xpath/parsing/grammar.h"

#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/parsing/checks.h"

namespace xfilter::xpath {

// Levels of brackets, whatever max_query_depth says. Every later stage recurses on them.
constexpr size_t DEEPEST = 200;

Parser::Parser(Arena &arena, Text xpath, std::span<const Token> tokens, const Options &options, Version version)
    : arena(arena), xpath(xpath), tokens(tokens), options(options), version(version), variables(arena, 0) {}

const Expr &Parser::query() {
    for (const Token &each : is_v2() ? tokens.first(0) : tokens)
        if (each.after_comment) {
            uint32_t start = xpath.find("(:", &each == tokens.data() ? 0 : (&each - 1)->extent.stop);
            refuse({start, start + 2}, "XPath 1.0 has no comments");
        }
    const Expr *expr = sequence();
    if (!at(Symbol::END))
        unexpected("an operator or the end of the query");
    return *expr;
}

void Parser::expect(Text spelling) {
    if (text_of(token()) != spelling)
        unexpected(spelling);
    take();
}

void Parser::descend() {
    size_t deepest = std::min(options.max_depth, DEEPEST);
    if (++depth > deepest)
        refuse(token().extent,
               joined({"the query is nested more than ", std::to_string(deepest), " levels deep (max_query_depth)"}),
               "A flat list of or or and counts as one level.");
}

const Token &Parser::open() {
    descend();
    return take();
}

void Parser::close(const Token &opening) {
    Text bracket = opening.symbol == Symbol::OPEN ? ")" : "]";
    if (at(Symbol::END)) {
        size_t position = count_characters(xpath.substr(0, opening.extent.start));
        refuse(token().extent,
               joined({"expected ", bracket, " to close the ", text_of(opening), " at position ",
                       std::to_string(position)}),
               joined({"Add ", bracket, "."}));
    }
    expect(bracket);
    depth--;
}

void Parser::unexpected(Text wanted) const {
    Extent extent = token().extent;
    Text found = text_of(token());
    if (at(Symbol::END))
        refuse(extent, "the query ends too early", joined({"Add ", wanted, "."}));
    if (found == "'" || found == "\"")
        refuse(extent, "this quote is never closed", fix_for_quote(xpath, extent.start));
    if (found == "(:")
        refuse(extent, "this comment is never closed", "End it with :).");
    if (found == "instance" || found == "treat")
        refuse(extent, joined({found, found == "treat" ? " as" : " of", " is not supported"}),
               "Write castable as to test a value, or cast as to convert it.");
    if (at(Symbol::HEXADECIMAL))
        refuse(extent, "only band() takes a hexadecimal number",
               "Write it in decimal, or in quotes to compare the text.");
    std::string fix = fix_for_symbol(xpath, extent);
    refuse(extent, "unexpected " + quoted(found), fix.empty() ? joined({"Expected ", wanted, "."}) : fix);
}

// The empty prefix gives the default namespace of elements.
const Text *Parser::bound_uri(Text prefix) const {
    static constexpr Text XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace", NO_NAMESPACE = "";
    if (prefix == "xml")
        return &XML_NAMESPACE;
    for (const Prefix &bound : options.namespaces)
        if (bound.prefix == prefix)
            return &bound.uri;
    if (is_v2() && (prefix == "xs" || prefix == "fn"))
        return prefix == "xs" ? &SCHEMA_NAMESPACE : &FUNCTIONS_NAMESPACE;
    return prefix.empty() ? &NO_NAMESPACE : nullptr;
}

const Expr *Parser::build(Expr draft, uint32_t start, Operands operands) {
    draft.version = version;
    draft.extent = since(start);
    const Expr *expr = make(arena, draft, operands);
    check_operands(*expr);
    return expr;
}

} // namespace xfilter::xpath
