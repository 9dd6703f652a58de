// A recursive-descent parser for one version of XPath. Its methods are in four files:
//
//     grammar.cpp    tokens, brackets and messages
//     operators.cpp  from `,` and `for` down to the signs
//     paths.cpp      steps, node tests and predicates
//     primaries.cpp  literals, variables and calls
#pragma once

#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/lexer.h"
#include "xfilter/xpath/list.h"
#include "xfilter/xpath/parser.h"

namespace xfilter::xpath {

inline constexpr Text SCHEMA_NAMESPACE = "http://www.w3.org/2001/XMLSchema";
inline constexpr Text FUNCTIONS_NAMESPACE = "http://www.w3.org/2005/xpath-functions";

class Parser {
  public:
    Parser(Arena &, Text xpath, std::span<const Token>, const Options &, Version);
    const Expr &query();
    // How many tokens it has read.
    size_t progress() const { return next; }

  private:
    enum Level : uint8_t { NONE, OR, AND, EQUALITY, ORDER, RANGE, SUM, PRODUCT, UNION, INTERSECTION };
    struct Infix {
        Level level = NONE;
        Form form = Form::OR;
        Comparator comparator = Comparator::EQUAL;
        Operator operation = Operator::ADD;
    };
    struct Variable {
        Text name;
        Type type;
    };
    using Exprs = List<const Expr *>;

    Arena &arena;
    Text xpath;
    std::span<const Token> tokens;
    const Options &options;
    Version version;
    size_t next = 0, depth = 0;
    Type context_type = Type::NODE;
    List<Variable> variables;

    bool is_v2() const { return version == Version::V2; }
    const Token &token() const { return tokens[next]; }
    Text text_of(const Token &of) const { return xpath.substr(of.extent.start, of.extent.stop - of.extent.start); }
    bool at(Symbol symbol) const { return token().symbol == symbol; }
    bool at(Text word) const { return at(Symbol::NAME) && text_of(token()) == word; }
    bool at_name_before(Symbol symbol) const { return at(Symbol::NAME) && tokens[next + 1].symbol == symbol; }
    const Token &take() { return tokens[next++]; }
    template <class Wanted> bool accept(Wanted wanted) { return at(wanted) && ++next; }
    uint32_t here() const { return token().extent.start; }
    Extent since(uint32_t start) const { return {start, tokens[next - 1].extent.stop}; }

    void expect(Text spelling);
    void descend();
    const Token &open();
    void close(const Token &opening);
    [[noreturn]] void unexpected(Text wanted) const;
    const Text *bound_uri(Text prefix) const;
    // The draft ends with the last token that was read.
    const Expr *build(Expr draft, uint32_t start, Operands = {});

    const Expr *sequence();
    const Expr *expression();
    const Expr *binding(Form, uint32_t start);
    const Expr *conditional();
    Infix infix() const;
    const Expr *operation(int weakest);
    const Expr *chain(const Expr *first, Infix, uint32_t start);
    const Expr *operand();
    const Expr *signed_paths();
    const Expr *cast(const Expr *, Form, uint32_t start);

    const Expr *path();
    void further_steps(Exprs &);
    bool at_axis_step() const;
    bool at_step() const;
    void require_node_context(Exprs &);
    const Expr *step();
    const Expr *axis_step();
    Axis axis();
    NodeTest node_test(Axis);
    NodeTest name_test(Axis);
    void predicates(Exprs &, Type context);

    const Expr *primary();
    Text literal();
    const Expr *number();
    const Expr *variable();
    const Expr *call();
    Exprs arguments(bool allow_hexadecimal);
    void check_arity(const Token &name, size_t least, size_t most, size_t given) const;
    void complete_arguments(const Signature &, Exprs &, const Token &name);
    // The local part of a name whose prefix is bound to the URI, or the empty string.
    Text local_name_in(Text uri, Text name) const;
};

} // namespace xfilter::xpath
