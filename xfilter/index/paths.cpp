#include "xfilter/index/paths.h"

namespace xfilter::index {
namespace {

uint32_t hash_of(Label label) { return mix(hash_number(pack(label.uri, label.local)), label.kinds); }

} // namespace

Id Paths::find_symbol(Text text) const {
    return symbols.find(hash_text(text), [&](const ShortText &known) { return known.text() == text; });
}

Id Paths::add_symbol(Text text) {
    Id known = find_symbol(text);
    return known ? symbols.share(known) : symbols.insert(hash_text(text), ShortText(text));
}

Id Paths::find_label(Label label) const {
    return labels.find(hash_of(label), [&](const Label &known) {
        return known.uri == label.uri && known.local == label.local && known.kinds == label.kinds;
    });
}

Id Paths::add_label(const xpath::NodeTest &test) {
    Label label{.kinds = test.kinds};
    Finally cleanup{[&] { symbols.release(label.uri), symbols.release(label.local); }};
    label.uri = test.any_uri ? 0 : add_symbol(test.uri);
    label.local = test.any_local ? 0 : add_symbol(test.local);
    if (Id known = find_label(label))
        return labels.share(known);
    Id id = labels.insert(hash_of(label), label);
    count_label(label.kinds, 1);
    label = {};
    return id;
}

void Paths::release_label(Id id) noexcept {
    labels.release(id, [&](Label &label) {
        symbols.release(label.uri), symbols.release(label.local);
        count_label(label.kinds, -1);
    });
}

void Paths::count_label(uint8_t kinds, int change) noexcept {
    labels_by_kinds[kinds] += change;
    changes++;
    kinds_in_use = 0;
    for (uint8_t mask = 0; mask < labels_by_kinds.size(); mask++)
        kinds_in_use |= labels_by_kinds[mask] ? mask : 0;
}

Id Paths::find(Id anchor, EdgeKey key) const {
    return places.find(hash_number(pack(anchor, key)),
                       [&](const Place &known) { return known.anchor == anchor && known.key == key; });
}

Id Paths::add(Id anchor, bool deep, const xpath::NodeTest &test) {
    Id label = add_label(test);
    Finally cleanup{[&] { release_label(label); }};
    return add(anchor, edge_key(label, deep));
}

Id Paths::add(Id anchor, EdgeKey key) {
    if (Id known = find(anchor, key))
        return places.share(known);
    fans.make_room(anchor, places.end());
    Id id = places.insert(hash_number(pack(anchor, key)), {anchor, key});
    fans.add(anchor, key, id), changes++;
    places.share(anchor), labels.share(key >> 1);
    return id;
}

void Paths::release(Id id) noexcept {
    while (Id place = std::exchange(id, 0))
        places.release(place, [&](Place &gone) {
            fans.remove(id = gone.anchor, place), changes++;
            release_label(gone.label());
        });
}

Id Paths::name_of(Id place) const {
    Id own = labels[places[place].label()].local;
    return own ? own : labels[places[places[place].anchor].label()].local;
}

Id Paths::labels_of(const Name &name, std::vector<Id> &found) const {
    bool is_named = name.kind & (ELEMENT | ATTRIBUTE | INSTRUCTION);
    Id uri = is_named ? find_symbol(name.uri) : 0, local = is_named ? find_symbol(name.local) : 0;
    auto add = [&](Label label) {
        if (Id id = find_label(label))
            found.push_back(id);
    };
    if (uri && local)
        add({uri, local, name.kind});
    if (uri)
        add({uri, 0, name.kind});
    if (local)
        add({0, local, name.kind});
    for (uint8_t mask = 0; mask < labels_by_kinds.size(); mask++)
        if (mask & name.kind && labels_by_kinds[mask])
            add({0, 0, mask});
    return local;
}

} // namespace xfilter::index
