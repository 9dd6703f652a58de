#include "xfilter/document/vector/resolver.h"

#include "xfilter/document/vector/productions.h"

namespace xfilter {

void Resolver::start(Names &table) {
    names = &table;
    unbind_from(0);
    if (generation == table.generation())
        return;
    empty_cache(FIRST_SLOTS);
    symbols = {{EMPTY_SYMBOL}, {XML_NAMESPACE}, {EMPTY_SYMBOL}};
    static_assert(EMPTY_SYMBOL == 0 && XML_PREFIX == 1 && NO_PREFIX == 2);
    binding_depths = decltype(binding_depths)();
    generation = table.generation();
}

void Resolver::empty_cache(size_t slots) {
    entries = std::vector<Entry>(slots + MOST_PROBES);
    slot_count = slots, entry_count = 0;
}

const Resolver::Entry *Resolver::resolve(Kind kind, Text qualified) {
    size_t size = qualified.size();
    uint32_t wanted = key(kind, size);
    const Entry *home = view().home(qualified.data(), size, wanted);
    for (const Entry *entry = home; entry < home + MOST_PROBES; entry++)
        if (entry->key == wanted && Text(entry->text, size) == qualified && view().holds(*entry))
            return entry;

    size_t colon = qualified.find(':');
    Text local = qualified.substr(colon + 1);
    if (!is_plain_name(local) || (colon != Text::npos && !is_plain_name(qualified.substr(0, colon))))
        return nullptr;
    Symbol unprefixed = kind == ELEMENT ? EMPTY_SYMBOL : NO_PREFIX;
    Symbol prefix = colon == Text::npos ? unprefixed : names->symbol(qualified.substr(0, colon));
    if (prefix >= symbols.size() || symbols[prefix].uri == UNBOUND)
        return nullptr;
    Symbol uri = symbols[prefix].uri, local_symbol = kind == ATTRIBUTE ? names->symbol(local) : EMPTY_SYMBOL;
    if (local_symbol >= symbols.size())
        symbols.resize(local_symbol + 1);
    NameId name = names->name(kind, qualified, uri);
    return remember({(*names)[name].qualified.data(), wanted, name, prefix, uri, local_symbol}, size);
}

const Resolver::Entry *Resolver::remember(const Entry &added, size_t size) {
    if (entry_count * 4 > slot_count)
        empty_cache(std::min(slot_count * 4, MOST_SLOTS));
    Entry *home = view().home(added.text, size, added.key), *place = home;
    while (place->key && place < home + MOST_PROBES - 1)
        place++;
    entry_count++;
    return &(*place = added);
}

bool Resolver::bind(size_t depth, Symbol prefix, Symbol uri) {
    if (prefix >= symbols.size())
        symbols.resize(prefix + 1);
    if (prefix >= binding_depths.size())
        binding_depths.resize(prefix + 1);
    if (binding_depths[prefix] == depth)
        return false;
    hidden.push_back({uint32_t(depth), prefix, symbols[prefix].uri, binding_depths[prefix]});
    symbols[prefix].uri = uri, binding_depths[prefix] = uint32_t(depth);
    return true;
}

void Resolver::unbind_from(size_t depth) {
    for (; !hidden.empty() && hidden.back().depth >= depth; hidden.pop_back()) {
        symbols[hidden.back().prefix].uri = hidden.back().uri;
        binding_depths[hidden.back().prefix] = hidden.back().earlier_depth;
    }
}

} // namespace xfilter
