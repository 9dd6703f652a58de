// Where in a text might one of many patterns start? A shift-or filter over hashed windows of three or four bytes.
//
// Patterns fall in five classes by length, from one window's up, and the last class takes all longer ones too. A table
// entry has one bit for each class and each window of its patterns, which is clear if such a window hashes there. One
// load and a shift a byte then follow all classes at once. Shorter patterns are hashed whole, and cost a pass for each
// length. So the window is three bytes, until there are so many patterns that most of those would be in the table.
//
// Unlike Aho-Corasick this needs no failure links, so adding a pattern costs its own length and rebuilds nothing. The
// tables are as small as they can usefully be, since a document finds them out of the cache.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "xfilter/native/hash.h"

namespace xfilter::index {

// Memory delivers lines in order several times faster than at random. So a table that is out of the cache, and is about
// to be read at so many random places, may be worth fetching whole.
template <class T> void prefetch_for(const std::vector<T> &table, size_t reads) {
    constexpr size_t LINE = 64 / sizeof(T), LINES_PER_READ = 2;
    for (size_t at = 0; table.size() <= reads * LINES_PER_READ * LINE && at < table.size(); at += LINE)
        __builtin_prefetch(&table[at], 0, 2);
}

class Sieve {
  public:
    static constexpr size_t WIDE_WINDOW = 4;

    Sieve() = default;
    // For about so many patterns, of which so many are shorter than a wide window.
    Sieve(size_t patterns, size_t short_patterns) : window(patterns > MOST_FOR_NARROW_WINDOW ? WIDE_WINDOW : 3) {
        size_t entries = std::clamp<size_t>(std::bit_ceil(patterns * ENTRIES_PER_PATTERN), 256, 1 << 20);
        size_t bits = std::clamp<size_t>(std::bit_ceil(short_patterns * BITS_PER_PATTERN), 1024, 1 << 24);
        shift = 32 - std::countr_zero(entries), short_shift = 32 - std::countr_zero(bits);
        table.assign(entries, BLANK_ENTRY), short_bits.assign(bits / 32, 0);
    }

    size_t longest_class() const { return window + CLASSES - 1; }

    void prefetch(size_t bytes) const { prefetch_for(table, bytes / 2); }

    void add(Text pattern) noexcept {
        size_t length = std::min(pattern.size(), longest_class());
        if (length < window) {
            uint32_t bit = uint32_t(load_short(pattern.data(), length)) * multiplier(length) >> short_shift;
            short_bits[bit / 32] |= 1u << bit % 32, short_lengths |= 1 << length;
            return;
        }
        for (size_t start = 0; start + window <= length; start++) {
            uint32_t entry = uint32_t(load_short(pattern.data() + start, window)) * multiplier(window) >> shift;
            table[entry] &= ~(1 << (LAST_LANE - (length - window - start) * CLASSES + length - window));
        }
    }

    // Calls found(start, length) for each candidate, with the length of its class. It reads up to 16 bytes past the
    // text.
    template <class Found> void sift(Text text, Found found) const {
        sift_long(text, found);
        for (unsigned rest = short_lengths; rest; rest &= rest - 1)
            sift_short(text, std::countr_zero(rest), found);
    }

  private:
    // An entry is five lanes of a bit for each class. The highest lane is for a pattern's last window.
    static constexpr size_t CLASSES = 5, LAST_LANE = 4 * CLASSES;
    static constexpr uint32_t BLANK_ENTRY = 0b11111'11110'11100'11000'10000;
    static constexpr size_t ENTRIES_PER_PATTERN = 6, BITS_PER_PATTERN = 192, MOST_FOR_NARROW_WINDOW = 6000;
    std::vector<uint32_t> table, short_bits;
    uint8_t window = 0, short_lengths = 0, shift = 0, short_shift = 0;

    // It shifts out all but so many bytes.
    static uint32_t multiplier(size_t length) { return 0x9E3779B1u << (4 - length) * 8; }

    template <class Found> void sift_long(Text text, Found found) const {
        const uint32_t *entries = table.data(), factor = multiplier(window), shift = this->shift;
        // No pattern ends before it could have begun.
        uint64_t state = 0b11110'11100'11000'10000;
        for (size_t block = 0; block + window <= text.size(); block += 8) {
            auto entry = [&](size_t offset) -> uint64_t {
                return entries[load<uint32_t>(text.data() + block + offset) * factor >> shift];
            };
            auto two = [&](size_t offset) { return entry(offset) << CLASSES | entry(offset + 1); };
            auto four = [&](size_t offset) { return two(offset) << 2 * CLASSES | two(offset + 2); };
            // As a tree, so that no byte waits for the one before.
            state = state << 8 * CLASSES | four(0) << 4 * CLASSES | four(4);
            // The highest bits are for the first position.
            for (uint64_t ends = ~state >> LAST_LANE & ((uint64_t(1) << 8 * CLASSES) - 1); ends; ends &= ends - 1) {
                size_t bit = std::countr_zero(ends), length = window + bit % CLASSES;
                if (size_t stop = block + 7 - bit / CLASSES + window; stop <= text.size())
                    found(stop - length, length);
            }
        }
    }

    template <class Found> void sift_short(Text text, size_t length, Found found) const {
        const uint32_t *bits = short_bits.data(), factor = multiplier(length), shift = short_shift;
        for (size_t block = 0; block + length <= text.size(); block += 8) {
            uint32_t any = 0;
            auto flag = [&](size_t start) {
                uint32_t bit = load<uint32_t>(text.data() + start) * factor >> shift;
                return bits[bit / 32] >> bit % 32;
            };
#pragma GCC unroll 8
            for (size_t offset = 0; offset < 8; offset++)
                any |= flag(block + offset);
            if (any & 1) [[unlikely]] {
                uint32_t flags = 0;
#pragma GCC unroll 8
                for (size_t offset = 0; offset < 8; offset++)
                    flags |= (flag(block + offset) & 1) << offset;
                for (flags &= (1 << std::min<size_t>(text.size() - length - block + 1, 8)) - 1; flags;
                     flags &= flags - 1)
                    found(block + std::countr_zero(flags), length);
            }
        }
    }
};

} // namespace xfilter::index
