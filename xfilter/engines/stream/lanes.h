// Sets of the queries of one shape. Each query has a lane, numbered from 0.
#pragma once

#include <cmath>
#include <memory>
#include <utility>

#include "xfilter/native/rows.h"

namespace xfilter::stream {

// One numeric constant of every lane, sorted, so that the lanes a number passes are one slice.
struct Column {
    std::vector<double> bounds;
    std::vector<uint32_t> lanes;
    // By lane: its index in the two above. A lane whose constant is NaN is in neither.
    std::vector<uint32_t> ranks;

    void fill(const std::vector<double> &by_lane) {
        std::vector<std::pair<double, uint32_t>> sorted;
        for (uint32_t lane = 0; lane < by_lane.size(); lane++)
            if (!std::isnan(by_lane[lane]))
                sorted.emplace_back(by_lane[lane], lane);
        sort_all(sorted);
        ranks.assign(by_lane.size(), UINT32_MAX);
        for (auto [bound, lane] : sorted) {
            ranks[lane] = lanes.size();
            bounds.push_back(bound);
            lanes.push_back(lane);
        }
    }
    uint32_t count_below(double number) const {
        return std::lower_bound(bounds.begin(), bounds.end(), number) - bounds.begin();
    }
    uint32_t count_up_to(double number) const {
        return std::upper_bound(bounds.begin(), bounds.end(), number) - bounds.begin();
    }
};

// Some listed lanes, or all but those. The list is ascending or a slice of a column, and is usually a view, so the
// lanes that a value passes cost nothing until they meet another set. An empty list is the only form of none and all.
class LaneSet {
    const uint32_t *items = nullptr;
    const Column *column = nullptr;
    std::shared_ptr<const std::vector<uint32_t>> owner;
    uint32_t count = 0, width = 0;
    bool inverted = false;

    bool lists(uint32_t lane) const {
        return column ? column->ranks[lane] - uint32_t(items - column->lanes.data()) < count
                      : std::binary_search(items, items + count, lane);
    }
    bool lists_all_of(const LaneSet &other) const {
        if (column && column == other.column)
            return items <= other.items && other.items + other.count <= items + count;
        return std::all_of(other.items, other.items + other.count, [&](uint32_t lane) { return lists(lane); });
    }

  public:
    static LaneSet view(Rows lanes, uint32_t width) {
        LaneSet set;
        if (lanes.size() == width)
            set.inverted = true;
        else
            set.items = lanes.data(), set.count = lanes.size(), set.width = width;
        return set;
    }
    static LaneSet slice(const Column *column, uint32_t from, uint32_t to) {
        LaneSet set = view(xfilter::slice(column->lanes, from, to), column->ranks.size());
        set.column = set.count ? column : nullptr;
        return set;
    }
    static LaneSet take(std::vector<uint32_t> &lanes, uint32_t width) {
        sort_distinct(lanes);
        LaneSet set = view(lanes, width);
        if (set.count)
            set.owner = std::make_shared<std::vector<uint32_t>>(std::move(lanes));
        return set;
    }

    bool is_none() const { return !count && !inverted; }
    bool is_all() const { return !count && inverted; }
    bool is_inverted() const { return inverted; }
    Rows listed() const { return {items, count}; }
    bool has(uint32_t lane) const { return lists(lane) != inverted; }
    // Of two sets, one inside the other, the ranks are equal exactly when the sets are.
    uint32_t rank() const { return is_all() ? UINT32_MAX : inverted ? width - count : count; }

    LaneSet inverse(bool wanted = true) const {
        LaneSet set = *this;
        set.inverted ^= wanted;
        return set;
    }
    LaneSet both(const LaneSet &other) const {
        if (is_none() || other.is_all())
            return *this;
        if (is_all() || other.is_none())
            return other;
        // Go through the shortest list that bounds the result.
        if (std::make_pair(other.inverted, other.count) < std::make_pair(inverted, count))
            return other.both(*this);
        std::vector<uint32_t> lanes;
        if (inverted) {
            if (other.lists_all_of(*this))
                return other;
            append(lanes, listed());
            append(lanes, other.listed());
            if (!column && !other.column)
                std::inplace_merge(lanes.begin(), lanes.begin() + count, lanes.end());
            return take(lanes, width).inverse();
        }
        if (!other.inverted && other.lists_all_of(*this))
            return *this;
        std::copy_if(items, items + count, std::back_inserter(lanes), [&](uint32_t lane) { return other.has(lane); });
        return lanes.size() == count ? *this : take(lanes, width);
    }
    LaneSet either(const LaneSet &other) const {
        if (is_all() || other.is_none())
            return *this;
        return is_none() || other.is_all() ? other : inverse().both(other.inverse()).inverse();
    }
    void list_into(std::vector<uint32_t> &lanes, uint32_t all) const {
        lanes.clear();
        if (!inverted)
            return append(lanes, listed());
        for (uint32_t lane = 0; lane < all; lane++)
            if (!lists(lane))
                lanes.push_back(lane);
    }
};

} // namespace xfilter::stream
