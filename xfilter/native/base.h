// The few types that every stage of the pipeline shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

namespace xfilter {

// UTF-8 that something else owns.
using Text = std::string_view;

// A number in one of the tables. 0 means "none".
using Id = uint32_t;

// A node's number on its tape, in document order. The document node is row 0.
using Row = uint32_t;
constexpr Row NO_ROW = UINT32_MAX;

// Ascending and distinct.
using Rows = std::span<const Row>;

// Bits, so that a node test is a mask.
enum Kind : uint8_t { DOCUMENT = 1, ELEMENT = 2, ATTRIBUTE = 4, TEXT = 8, COMMENT = 16, INSTRUCTION = 32 };
constexpr uint8_t CONTENT = ELEMENT | TEXT | COMMENT | INSTRUCTION;
constexpr uint8_t ANY_KIND = CONTENT | DOCUMENT | ATTRIBUTE;

template <class T> inline T load(const void *bytes) {
    T value;
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

constexpr uint64_t pack(uint32_t high, uint32_t low) { return uint64_t(high) << 32 | low; }

} // namespace xfilter
