#include "xfilter/index/fans.h"

namespace xfilter::index {

void Fans::make_room(Id anchor, Id places_end) {
    positions.resize(std::max<size_t>(positions.size(), places_end + 1));
    if (!additions_until_packing)
        pack();
    uint32_t size = (*this)[anchor].size, first = edges.size(), capacity = std::max(1u, 2 * size);
    if (size < positions[anchor].capacity)
        return;
    places.resize(first + capacity), edges.resize(first + capacity);
    for (uint32_t offset = 0; offset < size; offset++)
        move((*this)[anchor].first + offset, first + offset);
    (*this)[anchor].first = first, positions[anchor].capacity = capacity;
}

void Fans::add(Id anchor, EdgeKey key, Id place) noexcept {
    uint32_t edge = (*this)[anchor].first + (*this)[anchor].size++;
    edges[edge] = {key}, places[edge] = place, positions[place] = {edge, 0};
    additions_until_packing--;
}

void Fans::remove(Id anchor, Id place) noexcept {
    move((*this)[anchor].first + --(*this)[anchor].size, edge_to(place));
}

void Fans::move(uint32_t from, uint32_t to) noexcept {
    edges[to] = edges[from];
    positions[places[to] = places[from]].edge = to;
}

void Fans::pack() {
    // A wide fan keeps some room, or the next addition would move it again.
    auto room_for = [](uint32_t size) { return size + size / 16; };
    Large<Edge> packed;
    Large<Id> packed_places;
    packed.reserve(edges.size() + edges.size() / 2), packed_places.reserve(packed.capacity());
    packed.push_back(edges[0]), packed_places.push_back(places[0]);
    for (std::vector<uint32_t> pending{0}; !pending.empty();) {
        uint32_t size = packed[pending.back()].size, first = packed.size();
        uint32_t old_first = std::exchange(packed[pending.back()].first, first);
        pending.pop_back();
        packed.insert(packed.end(), edges.begin() + old_first, edges.begin() + old_first + size);
        packed_places.insert(packed_places.end(), places.begin() + old_first, places.begin() + old_first + size);
        packed.resize(first + room_for(size)), packed_places.resize(packed.size());
        for (uint32_t edge = first + size; edge-- > first;)
            if (packed[edge].size)
                pending.push_back(edge);
    }
    edges.swap(packed), places.swap(packed_places);
    for (uint32_t edge = 0; edge < edges.size(); edge++)
        positions[places[edge]] = {edge, room_for(edges[edge].size)};
    additions_until_packing = edges.size() / 4 + 500;
}

} // namespace xfilter::index
