// The names on a tape. They outlast one document, so that what was worked out for a name holds for the next.
#pragma once

#include <vector>

#include "xfilter/native/arena.h"
#include "xfilter/native/tables.h"

namespace xfilter {

// One for each distinct kind, name as written, and namespace. Numbers are dense, from 0.
using NameId = uint32_t;
constexpr NameId DOCUMENT_NAME = 0, TEXT_NAME = 1, COMMENT_NAME = 2;

// One for each distinct text of a prefix, a namespace or an attribute's local name.
using Symbol = uint32_t;
constexpr Symbol EMPTY_SYMBOL = 0, XML_PREFIX = 1, XML_NAMESPACE = 2;

struct Name {
    Kind kind;
    Text qualified, local, uri; // An instruction's are its target, twice, and no uri.
};

class Names {
  public:
    // This many bytes may be read past the end of any name or symbol.
    static constexpr size_t READABLE_BYTES = 32;

    Names();
    size_t size() const { return names.size(); }
    Name operator[](NameId id) const {
        Text written = qualified(id);
        size_t local = names[id].local_offset;
        return {kind(id), written, {written.data() + local, written.size() - local}, symbols[names[id].uri]};
    }
    Text qualified(NameId id) const { return {names[id].text, names[id].size}; }
    Kind kind(NameId id) const { return kinds[id]; }
    // Ids keep their meaning across documents until this changes. No two tables ever share a value.
    uint64_t generation() const { return unique_number; }

    Symbol symbol(Text);
    Text text(Symbol symbol) const { return symbols[symbol]; }
    size_t symbol_count() const { return symbols.size(); }
    NameId name(Kind, Text qualified, Symbol uri);
    // What counts against the limit on a stream's names.
    size_t counted_bytes() const { return text_bytes + BYTES_PER_NAME * std::max(names.size(), symbols.size()); }

  private:
    static constexpr size_t BYTES_PER_NAME = 48;

    // Small, since a stream may bring new names until they reach its limit.
    struct Record {
        const char *text;
        uint32_t size, local_offset;
        Symbol uri;
    };

    Arena arena;
    std::vector<Text> symbols;
    std::vector<Record> names;
    std::vector<Kind> kinds;
    IdTable symbol_table, name_table; // of ids plus 1
    size_t text_bytes = 0;
    uint64_t unique_number;

    Text keep(Text);
};

} // namespace xfilter
