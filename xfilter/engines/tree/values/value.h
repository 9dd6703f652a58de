// One item of a sequence, or none, in 24 bytes.
#pragma once

#include "xfilter/engines/tree/values/dates.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::tree {

using xpath::Comparator;
using xpath::Operator;
using xpath::Type;
using xpath::Version;

// A row in the high half. The low half is 0, or counts from 1 among that element's namespace nodes, which are not on
// the tape. So numerical order is document order.
using Node = uint64_t;
using Nodes = std::span<const Node>;

constexpr Node node_at(Row row) { return pack(row, 0); }
constexpr Row row_of(Node node) { return Row(node >> 32); }
constexpr uint32_t namespace_number(Node node) { return uint32_t(node); }

struct Value {
    // No item has this type, so it stands for the empty sequence.
    static constexpr Type NONE = Type::ANY;

    Type type = NONE;
    uint8_t scale = 0;
    int16_t zone = 0;
    union {
        Int128 units; // INTEGER and DECIMAL, and the seconds of DATE, DATE_TIME and DURATION
        Node node;
        bool boolean;
        double number; // DOUBLE
        Text text;     // STRING and UNTYPED
    };

    Value() : units(0) {}
    Value(Type type, Text text) : type(type), text(text) {}
    Value(Type type, Decimal exact) : type(type), scale(uint8_t(exact.scale)), units(exact.units) {}
    Value(Type type, Instant instant) : Value(type, instant.seconds) { zone = instant.zone; }

    static Value of_node(Node node) {
        Value value;
        return value.type = Type::NODE, value.node = node, value;
    }
    static Value of_boolean(bool boolean) {
        Value value;
        return value.type = Type::BOOLEAN, value.boolean = boolean, value;
    }
    static Value of_double(double number) {
        Value value;
        return value.type = Type::DOUBLE, value.number = number, value;
    }
    static Value of_integer(int64_t integer) { return {Type::INTEGER, Decimal{integer}}; }
    static Value of_string(Text text) { return {Type::STRING, text}; }

    bool empty() const { return type == NONE; }
    bool is_node() const { return type == Type::NODE; }
    bool is_text() const { return type == Type::STRING || type == Type::UNTYPED; }
    bool is_exact() const { return type == Type::INTEGER || type == Type::DECIMAL; }
    bool is_numeric() const { return type == Type::DOUBLE || is_exact(); }
    bool is_instant() const { return type == Type::DATE || type == Type::DATE_TIME; }
    bool is_nan() const { return type == Type::DOUBLE && number != number; }

    Decimal decimal() const { return {units, scale}; }
    Instant instant() const { return {decimal(), zone}; }
    // Of a number, an instant or a duration.
    double to_double() const { return type == Type::DOUBLE ? number : decimal().to_double(); }
};

using Values = std::span<const Value>;

} // namespace xfilter::tree
