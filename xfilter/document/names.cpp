#include "xfilter/document/names.h"

#include <atomic>

#include "xfilter/native/hash.h"

namespace xfilter {

namespace {

uint64_t next_unique_number() {
    // Each extension module has a counter of its own, so each starts somewhere else.
    static std::atomic<uint64_t> count;
    return hash_number(reinterpret_cast<uintptr_t>(&count)) + count++;
}

} // namespace

Names::Names() : unique_number(next_unique_number()) {
    for (Text text : {"", "xml", "http://www.w3.org/XML/1998/namespace"})
        symbol(text);
    for (Kind kind : {DOCUMENT, TEXT, COMMENT})
        name(kind, "", EMPTY_SYMBOL);
}

Text Names::keep(Text text) {
    char *bytes = arena.allocate<char>(text.size() + READABLE_BYTES);
    std::fill_n(std::copy(text.begin(), text.end(), bytes), READABLE_BYTES, 0);
    arena.shrink(bytes, text.size() + 1); // so that even the empty one has an address of its own
    text_bytes += text.size();
    return {bytes, text.size()};
}

Symbol Names::symbol(Text text) {
    uint32_t hash = uint32_t(hash_text(text));
    if (Id found = symbol_table.find(hash, [&](Id id) { return symbols[id - 1] == text; }))
        return found - 1;
    symbol_table.make_room();
    symbols.push_back(keep(text));
    symbol_table.insert(hash, Id(symbols.size()));
    return Symbol(symbols.size() - 1);
}

NameId Names::name(Kind kind, Text qualified, Symbol uri) {
    uint32_t hash = uint32_t(hash_text(qualified, pack(kind, uri)));
    auto is_it = [&](Id id) {
        return kinds[id - 1] == kind && names[id - 1].uri == uri && this->qualified(id - 1) == qualified;
    };
    if (Id found = name_table.find(hash, is_it))
        return found - 1;
    Text kept = keep(qualified);
    size_t colon = kind == INSTRUCTION ? Text::npos : kept.find(':');
    name_table.make_room(), make_room(kinds);
    names.push_back({kept.data(), uint32_t(kept.size()), uint32_t(colon + 1), uri});
    kinds.push_back(kind);
    name_table.insert(hash, Id(names.size()));
    return NameId(names.size() - 1);
}

} // namespace xfilter
