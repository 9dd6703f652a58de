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

void Names::Table::grow() {
    std::vector<Slot> larger(slots.size() * 2);
    for (Slot slot : slots) {
        size_t at = slot.hash;
        if (slot.id == VACANT)
            continue;
        while (larger[at &= larger.size() - 1].id != VACANT)
            at++;
        larger[at] = slot;
    }
    slots.swap(larger);
}

template <class Equals, class Add> uint32_t Names::Table::find_or_add(uint32_t hash, Equals equals, Add add) {
    if (count * 3 > slots.size() * 2)
        grow();
    for (size_t at = hash;; at++) {
        Slot &slot = slots[at &= slots.size() - 1];
        if (slot.id == VACANT) {
            slot = {hash, add()};
            count++;
            return slot.id;
        }
        if (slot.hash == hash && equals(slot.id))
            return slot.id;
    }
}

Names::Names() : unique_number(next_unique_number()) {
    for (Text text : {"", "xml", "http://www.w3.org/XML/1998/namespace"})
        symbol(text);
    for (Kind kind : {DOCUMENT, TEXT, COMMENT})
        name(kind, "", EMPTY_SYMBOL);
}

Text Names::keep(Text text) {
    char *bytes = arena.allocate<char>(text.size() + READABLE_BYTES);
    std::fill_n(std::copy(text.begin(), text.end(), bytes), READABLE_BYTES, 0);
    arena.shrink(bytes, text.size());
    return {bytes, text.size()};
}

Symbol Names::symbol(Text text) {
    auto add = [&] {
        symbols.push_back(keep(text));
        text_bytes += text.size();
        return Symbol(symbols.size() - 1);
    };
    return symbol_table.find_or_add(hash_text(text), [&](Symbol known) { return symbols[known] == text; }, add);
}

NameId Names::name(Kind kind, Text qualified, Symbol uri) {
    auto equals = [&](NameId id) {
        const Name &known = names[id];
        return known.kind == kind && known.uri.data() == symbols[uri].data() &&
               known.uri.size() == symbols[uri].size() && known.qualified == qualified;
    };
    auto add = [&] {
        Text kept = text(symbol(qualified));
        size_t colon = kind == INSTRUCTION ? Text::npos : kept.find(':');
        kinds.resize(names.size() + 1);
        kinds.back() = kind;
        names.push_back({kind, kept, kept.substr(colon + 1), symbols[uri]});
        return NameId(names.size() - 1);
    };
    return name_table.find_or_add(hash_text(qualified, pack(kind, uri)), equals, add);
}

} // namespace xfilter
