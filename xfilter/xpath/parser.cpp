// The choice of a version, and of the message when neither fits.
#include "xfilter/xpath/parser.h"

#include <optional>

#include "xfilter/xpath/parsing/grammar.h"

namespace xfilter::xpath {
namespace {

class Reading {
  public:
    Reading(Arena &arena, Text xpath, const Options &options)
        : arena(arena), xpath(xpath), options(options), tokens(tokenize(arena, xpath)) {}

    const Expr &query() {
        if (tokens[0].symbol == Symbol::END)
            throw Refusal{"the query is empty. Write an XPath, such as //item"};
        // A refusal costs several parses, so 1.0 is not tried first where it cannot succeed.
        Version first = options.version != Version::AUTO ? options.version : rules_out_v1() ? Version::V2 : Version::V1;
        Attempt one = attempt(first);
        if (one.expr)
            return *one.expr;
        if (options.version == Version::V2)
            throw *one.refusal;
        Attempt other = attempt(first == Version::V1 ? Version::V2 : Version::V1);
        if (options.version == Version::V1) {
            if (other.expr)
                one.refusal->cause += " (the query is valid with version 2.0)";
            throw *one.refusal;
        }
        if (other.expr)
            return *other.expr;
        // The version that read further is the one that the query was written in.
        const Attempt &v1 = first == Version::V1 ? one : other, &v2 = first == Version::V1 ? other : one;
        bool blames_v1 = v1.refusal->fix.find("belongs to a later XPath") != std::string::npos;
        throw *(v2.progress > v1.progress || blames_v1 ? v2 : v1).refusal;
    }

  private:
    struct Attempt {
        const Expr *expr = nullptr;
        std::optional<Refusal> refusal;
        size_t progress = 0;
    };
    Arena &arena;
    Text xpath;
    const Options &options;
    std::span<const Token> tokens;

    Attempt attempt(Version version) {
        Parser parser(arena, xpath, tokens, options, version);
        try {
            return {&parser.query()};
        } catch (Refusal &refusal) {
            refusal.query = xpath;
            return {nullptr, std::move(refusal), parser.progress()};
        }
    }

    // Notices the common signs of 2.0, not all of them.
    bool rules_out_v1() const {
        auto is_constant = [](Symbol symbol) { return symbol == Symbol::LITERAL || symbol == Symbol::NUMBER; };
        Symbol previous = Symbol::END;
        for (size_t index = 0; index + 1 < tokens.size(); previous = tokens[index++].symbol) {
            const Token &token = tokens[index];
            Symbol following = tokens[index + 1].symbol;
            if (token.symbol == Symbol::VARIABLE || token.after_comment || token.has_doubled_quote)
                return true;
            if (token.symbol == Symbol::OPEN && (previous == Symbol::EQUAL || previous == Symbol::SLASH) &&
                (previous == Symbol::SLASH || (is_constant(following) && tokens[index + 2].symbol == Symbol::COMMA)))
                return true;
            if (token.symbol == Symbol::NAME && (following == Symbol::OPEN || is_constant(following))) {
                Text name = xpath.substr(token.extent.start, token.extent.stop - token.extent.start);
                if (!is_v1_word(name))
                    return true;
            }
        }
        return false;
    }

    static bool is_v1_word(Text name) {
        if (const Signature *signature = find_function(name))
            return signature->has(Signature::IN_V1);
        return find_node_kinds(name) || name == "and" || name == "or" || name == "div" || name == "mod" ||
               name == "AND" || name == "OR";
    }
};

} // namespace

const Expr &parse(Arena &arena, Text xpath, const Options &options) { return Reading(arena, xpath, options).query(); }

} // namespace xfilter::xpath
