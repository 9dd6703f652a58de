// From a name as written to its id: the namespaces in scope, and a cache of the names that have been checked.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "xfilter/document/buffer.h"
#include "xfilter/document/names.h"

namespace xfilter {

class Resolver {
    static constexpr Symbol UNBOUND = UINT32_MAX;
    // Stands for the prefix of an attribute that has none, to which the default namespace does not apply.
    static constexpr Symbol NO_PREFIX = XML_NAMESPACE;

    struct SymbolState {
        Symbol uri = UNBOUND;  // as a prefix
        uint32_t last_tag = 0; // as an attribute's local name
    };

  public:
    // A name goes no further than this from its home, so that no document can make searches long.
    static constexpr size_t MOST_PROBES = 8;

    struct alignas(32) Entry {
        const char *text;
        uint32_t key; // 0 if vacant
        NameId name;
        Symbol prefix, uri, local;
        // Guesses for the fast loop: the slots of the element and of the attribute that came after it last time.
        uint16_t next_element = 0, next_attribute = 0;
    };
    static uint32_t key(Kind kind, size_t size) { return uint32_t(size * 4 + 1 + (kind == ATTRIBUTE)); }
    static size_t size_of(uint32_t key) { return key / 4; }

    // For the fast loop, which keeps these in registers. It lasts until the next call of the resolver.
    struct View {
        Entry *entries;
        size_t mask;
        SymbolState *symbols;
        uint32_t *tag_count;

        // Where a search starts. Eight bytes must be readable, even of a shorter name.
        Entry *home(const char *name, size_t size, uint32_t key) const {
            size_t head_size = std::min<size_t>(size, 8), unused_bits = (64 - head_size * 8) % 64;
            uint64_t head = load<uint64_t>(name) << unused_bits;
            uint64_t tail = load<uint64_t>(name + size - head_size) << unused_bits;
            return entries + ((head + std::rotr(tail, 29) + key) * 0x9E3779B97F4A7C15 >> 48 & mask);
        }
        bool holds(const Entry &entry) const { return symbols[entry.prefix].uri == entry.uri; }
        uint32_t next_tag() const { return ++*tag_count; }
        // Whether this tag may already have such an attribute. It never misses one that it has.
        bool repeats(const Entry &entry, uint32_t tag) const {
            return std::exchange(symbols[entry.local].last_tag, tag) == tag;
        }
    };
    View view() { return {entries.data(), slot_count - 1, symbols.data(), &tag_count}; }

    // Before each document.
    void start(Names &);
    // Null if it is no qualified name, or its prefix is not bound. The entry lasts until the next call.
    const Entry *resolve(Kind, Text qualified);

    // For the element at this depth. False if it has already declared the prefix.
    bool bind(size_t depth, Symbol prefix, Symbol uri);
    // Of the innermost element that has declared anything, or 0.
    size_t declaring_depth() const { return hidden.empty() ? 0 : hidden.back().depth; }
    void unbind_from(size_t depth);

    // The tokenizer's scratch space, kept here from one document to the next.
    Buffer<uint64_t> stops;
    std::vector<std::pair<Text, Text>> attributes;

  private:
    static constexpr size_t FIRST_SLOTS = 256, MOST_SLOTS = 1 << 14;
    static_assert(MOST_SLOTS + MOST_PROBES <= UINT16_MAX);

    struct Hidden {
        uint32_t depth;
        Symbol prefix, uri;
        uint32_t earlier_depth;
    };

    Names *names = nullptr;
    uint64_t generation = 0;
    std::vector<Entry> entries;
    size_t slot_count = 0, entry_count = 0;
    std::vector<SymbolState> symbols;
    std::vector<uint32_t> binding_depths; // by prefix
    std::vector<Hidden> hidden;           // the bindings that open elements have replaced
    uint32_t tag_count = 0;

    void empty_cache(size_t slots);
    const Entry *remember(const Entry &, size_t size);
};

} // namespace xfilter
