// The queries that wait at one node of the triggers' trie, each for a value in some interval.
//
// They are sorted by their lower bounds, in short blocks. Each block knows the highest upper bound in it and before it,
// so a search halves the list and drops every part that no value reaches: an interval tree without pointers.
#pragma once

#include <cmath>
#include <compare>

#include "xfilter/native/tables.h"

namespace xfilter::index {

struct Waiting {
    double low = -INFINITY, high = INFINITY;
    Id query = 0;
    Id place = 0; // must be present too
    auto operator<=>(const Waiting &) const = default;
};

class Waitlist {
  public:
    void insert(const Waiting &added) {
        if (blocks.empty()) {
            blocks.push_back({{added}});
            return summarise(0);
        }
        size_t index = block_of(added);
        if (blocks[index].items.size() == BLOCK_ITEMS)
            split(index), index = block_of(added);
        std::vector<Waiting> &items = blocks[index].items;
        items.insert(std::ranges::upper_bound(items, added), added);
        summarise(index);
    }

    void erase(const Waiting &removed) noexcept {
        size_t index = block_of(removed);
        std::vector<Waiting> &items = blocks[index].items;
        items.erase(std::ranges::lower_bound(items, removed));
        if (items.empty())
            blocks.erase(blocks.begin() + index);
        if (index < blocks.size())
            summarise(index);
    }

    template <class Found> void for_each(Found found) const {
        for (const Block &block : blocks)
            for (const Waiting &waiting : block.items)
                found(waiting);
    }

    // `meets(low, high)` must not turn false as the interval widens.
    template <class Meets, class Found> void search(Meets meets, Found found) const {
        if (!blocks.empty())
            search(0, blocks.size(), meets, found);
    }

  private:
    static constexpr size_t BLOCK_ITEMS = 24;
    struct Block {
        std::vector<Waiting> items;
        double low = 0, high = 0, high_so_far = NAN;
    };
    std::vector<Block> blocks;

    size_t block_of(const Waiting &waiting) const {
        auto is_before = [&](const Block &block) { return block.items.back() < waiting; };
        return std::partition_point(blocks.begin(), blocks.end() - 1, is_before) - blocks.begin();
    }

    void split(size_t index) {
        make_room(blocks);
        std::vector<Waiting> &items = blocks[index].items;
        std::vector<Waiting> lower(items.begin(), items.begin() + BLOCK_ITEMS / 2);
        Block upper{{items.begin() + BLOCK_ITEMS / 2, items.end()}};
        items.swap(lower);
        blocks.insert(blocks.begin() + index + 1, std::move(upper));
        summarise(index), summarise(index + 1);
    }

    void summarise(size_t index) noexcept {
        blocks[index].low = blocks[index].items.front().low;
        blocks[index].high = std::ranges::max(blocks[index].items, {}, &Waiting::high).high;
        for (; index < blocks.size(); index++) {
            double so_far = std::max(blocks[index].high, index ? blocks[index - 1].high_so_far : -INFINITY);
            if (std::exchange(blocks[index].high_so_far, so_far) == so_far)
                return;
        }
    }

    template <class Meets, class Found> void search(size_t start, size_t stop, Meets &meets, Found &found) const {
        if (!meets(blocks[start].low, stop - start == 1 ? blocks[start].high : blocks[stop - 1].high_so_far))
            return;
        if (stop - start > 1) {
            search(start, (start + stop) / 2, meets, found);
            return search((start + stop) / 2, stop, meets, found);
        }
        for (const Waiting &waiting : blocks[start].items)
            if (meets(waiting.low, waiting.high))
                found(waiting);
    }
};

} // namespace xfilter::index
