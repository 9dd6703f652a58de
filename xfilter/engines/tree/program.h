// A compiled expression. Its operands are programs too, and equal programs are one object, so all the queries of an
// index form one graph without cycles.
#pragma once

#include <variant>

#include "xfilter/engines/tree/patterns/pattern.h"
#include "xfilter/engines/tree/text/strings.h"
#include "xfilter/engines/tree/values/value.h"

namespace xfilter::tree {

using xpath::Axis;
using xpath::Form;
using xpath::Function;

// Literals and folded expressions, of any type, share one form.
constexpr Form CONSTANT = Form::STRING;

// A node's kind and name in one word: the kind's bit, then symbols for the local name and the namespace. A symbol is 0
// if no program mentions its text.
using NameKey = uint64_t;
constexpr int LOCAL_SHIFT = 8, URI_SHIFT = 36;
constexpr Id ANY_SYMBOL = (1 << 28) - 1;
constexpr NameKey name_key(uint8_t kinds, Id local, Id uri) {
    return kinds | NameKey(local) << LOCAL_SHIFT | NameKey(uri) << URI_SHIFT;
}
constexpr Id local_symbol(NameKey key) { return key >> LOCAL_SHIFT & ANY_SYMBOL; }
constexpr Id uri_symbol(NameKey key) { return key >> URI_SHIFT; }

// Any node test is one masked comparison. The mask has the kinds that are not wanted, and the symbols that matter.
struct NameTest {
    NameKey mask, wanted;

    bool accepts(NameKey key) const { return (key & mask) == wanted; }
    bool accepts_kind(uint8_t kind) const { return !(mask & kind); }
    NameTest only(uint8_t kinds) const { return {mask | (ANY_KIND & ~kinds), wanted}; }
};

struct Step {
    NameTest test;
    uint32_t plain_predicates; // how many come before the first positional one
    uint32_t last_position;    // which that one could accept
};

// How a program is evaluated. The interpreter converts to whatever its user wants.
enum class Yield : uint8_t {
    NODES, // distinct, and in document order
    TRUTH, // one boolean
    ATOM,  // one atomic value, or none
    VALUES,
};

// What a program's result depends on, besides variables. Later ones are the same for more contexts.
enum class Scope : uint8_t { FOCUS, NODE, PARENT, DOCUMENT };

// Worked out once from constant operands. A std::string is the word form of contains-word's phrase.
using Prepared = std::variant<Translation, CodeList, Pattern, std::string>;

struct Program;
using Operands = std::span<const Program *const>;

// Its operands and then its text follow it in memory.
struct Program {
    // With the operands and the text, these say which program it is.
    struct Signature {
        Form form;
        Version version;
        Type type;
        union {
            uint8_t detail = 0;
            Axis axis;
            Comparator comparator;
            Function function;
            Type target;
            bool is_positional; // of a FILTER: any of its predicates
        };
        uint16_t variable = 0;
        uint16_t allows_empty = false;
    } is;
    union {
        Value constant;
        Step step;
    };

    Yield yields = Yield::ATOM;
    Scope scope = Scope::DOCUMENT;
    bool at_most_one : 1 = true;
    bool uses_document : 1 = false;
    bool uses_variable : 1 = false;
    bool is_reusable : 1 = false; // costly enough to remember within its scope
    bool is_walk : 1 = false;     // following its steps depth first finds its nodes in order, once each
    uint8_t weight = 0;           // a guess at its cost, where a child step is 4
    Id id = 0;
    uint32_t uses = 0, hash = 0, operand_count = 0, text_size = 0;
    Prepared *prepared = nullptr;

    Program() : is{}, constant() {}

    Form form() const { return is.form; }
    bool is_v1() const { return is.version == Version::V1; }
    bool is_call(Function function) const { return is.form == Form::CALL && is.function == function; }
    bool is_constant_text() const { return is.form == CONSTANT && constant.is_text(); }
    // A list, as against what the document gives. Loops over these count against a fixed limit.
    bool is_written_out() const { return is.form == Form::SEQUENCE || is.form == Form::RANGE || !uses_document; }
    bool is_plain_step() const { return is.form == Form::STEP && step.plain_predicates == operand_count; }

    Operands operands() const { return {reinterpret_cast<const Program *const *>(this + 1), operand_count}; }
    const Program &operator[](size_t index) const { return *operands()[index]; }
    // A constant's, a namespace step's prefix, or the operators of arithmetic.
    Text text() const { return {reinterpret_cast<const char *>(operands().data() + operand_count), text_size}; }
    template <class T> const T *prepared_as() const { return std::get_if<T>(prepared); }
};

} // namespace xfilter::tree
