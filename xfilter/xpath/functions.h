// The names of the language: functions with their signatures, axes and types.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

// What XPath 2.0 accepts as an argument. Nodes are atomized where a value is wanted.
struct Parameter {
    Type type = Type::ANY;
    enum Count : uint8_t { ONE, OPTIONAL, MANY, TRUTH } count = MANY; // TRUTH: its effective boolean value is taken
};

struct Signature {
    enum Trait : uint8_t {
        IN_V1 = 1,        // it takes and gives only the types of XPath 1.0
        TAKES_NODES = 2,  // in 1.0, its first argument is a node-set
        DEFAULTS = 4,     // its argument defaults to `.`
        COLLATES = 8,     // in 2.0, a collation may follow the arguments
        EXTRA_IN_V2 = 16, // only 2.0 has its last argument
        PARTIAL = 32,     // in 2.0, some values of the right types are errors
    };
    static constexpr uint8_t UNLIMITED = UINT8_MAX;

    Text name;
    Function function;
    uint8_t least, most;
    Parameter result; // ANY where it depends on the argument
    uint8_t traits;
    Parameter parameters[4];

    bool has(Trait trait) const { return traits & trait; }
    Parameter parameter(size_t index) const { return parameters[most == UNLIMITED ? 0 : index]; }
};

const Signature &signature_of(Function);
// Those that a query may call.
std::span<const Signature> signatures();
const Signature *find_function(Text name);

// In the order of their enumerations.
inline constexpr Text AXIS_NAMES[] = {"child",
                                      "descendant",
                                      "descendant-or-self",
                                      "self",
                                      "attribute",
                                      "parent",
                                      "ancestor",
                                      "ancestor-or-self",
                                      "following-sibling",
                                      "preceding-sibling",
                                      "following",
                                      "preceding",
                                      "namespace"};
inline constexpr Text TYPE_NAMES[] = {"node", "boolean",  "string",          "double",        "integer", "decimal",
                                      "date", "dateTime", "dayTimeDuration", "untypedAtomic", "numeric", "item"};

// The type with this local name in the namespace of XML Schema, or ANY if values cannot be cast to it.
Type find_type(Text name);
// The mask of `node`, `text`, `comment` or `processing-instruction`, or 0.
uint8_t find_node_kinds(Text name);

} // namespace xfilter::xpath
