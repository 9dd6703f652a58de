// Where in a text might one of many patterns start? A shift-or filter over hashed groups of four bytes.
//
// Patterns fall in five classes by length: 4, 5, 6, 7, and 8 or more. A table entry has one bit for each class and each
// four-byte window of the class's first eight bytes, which is clear if such a window hashes there. One load and a shift
// a byte then follow all classes at once. Shorter patterns are hashed whole.
//
// Unlike Aho-Corasick this needs no failure links, so adding a pattern costs its own length and rebuilds nothing.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "xfilter/native/hash.h"

namespace xfilter::index {

class Sieve {
  public:
    static constexpr size_t WINDOW = 4, LONGEST_CLASS = 8;

    Sieve() = default;
    explicit Sieve(size_t patterns) {
        size_t entries = std::clamp(std::bit_ceil(patterns * ENTRIES_PER_PATTERN), FEWEST_ENTRIES, MOST_ENTRIES);
        shift = 32 - std::countr_zero(entries);
        table.assign(entries, blank_entry());
        short_table.assign(entries, 0);
    }

    void add(Text pattern) noexcept {
        size_t length = std::min(pattern.size(), LONGEST_CLASS);
        if (length < WINDOW) {
            short_lengths |= short_table[entry_of(load_short(pattern.data(), length) << (WINDOW - length) * 8)] |= 1 << length;
            return;
        }
        for (size_t start = 0; start + WINDOW <= length; start++)
            table[entry_of(load<uint32_t>(pattern.data() + start))] &= ~bit_of(length, length - WINDOW - start);
    }

    // Calls found(start, length) for each candidate, where LONGEST_CLASS stands for all longer ones too. It reads up to
    // 16 bytes past the text.
    template <class Found> void sift(Text text, Found found) const {
        uint64_t carry = 0;
        for (size_t block = 0; block + WINDOW <= text.size(); block += 8) {
            uint64_t state = carry;
#pragma GCC unroll 8
            for (size_t offset = 0; offset < 8; offset++)
                state |= uint64_t(table[entry_of(load<uint32_t>(text.data() + block + offset))]) << (7 - offset) * CLASSES;
            carry = (state & ((1 << LAST_LANE) - 1)) << 8 * CLASSES;
            for (uint64_t ends = ~state >> LAST_LANE & ((uint64_t(1) << 8 * CLASSES) - 1); ends; ends &= ends - 1) {
                size_t bit = std::countr_zero(ends), length = WINDOW + bit % CLASSES;
                size_t stop = block + 7 - bit / CLASSES + WINDOW;
                if (length <= stop && stop <= text.size())
                    found(stop - length, length);
            }
        }
        for (size_t length = 1; length < WINDOW; length++)
            if (short_lengths >> length & 1)
                sift_short(text, length, found);
    }

  private:
    static constexpr size_t CLASSES = 5, LAST_LANE = (CLASSES - 1) * CLASSES;
    static constexpr size_t ENTRIES_PER_PATTERN = 8, FEWEST_ENTRIES = 256, MOST_ENTRIES = 1 << 20;
    std::vector<uint32_t> table;
    std::vector<uint8_t> short_table; // bit n for a pattern of n bytes
    uint8_t short_lengths = 0;
    int shift = 0;

    uint32_t entry_of(uint32_t window) const { return window * 0x9E3779B1u >> shift; }
    // For the window that lies `distance` bytes before the last one.
    static uint32_t bit_of(size_t length, size_t distance) { return 1 << (LAST_LANE - distance * CLASSES + length - WINDOW); }
    static uint32_t blank_entry() {
        uint32_t entry = 0;
        for (size_t length = WINDOW; length <= LONGEST_CLASS; length++)
            for (size_t distance = 0; distance + WINDOW <= length; distance++)
                entry |= bit_of(length, distance);
        return entry;
    }

    template <class Found> void sift_short(Text text, size_t length, Found found) const {
        uint32_t scale = 1 << (WINDOW - length) * 8;
        for (size_t block = 0; block + length <= text.size(); block += 8) {
            uint64_t flags = 0;
#pragma GCC unroll 8
            for (size_t offset = 0; offset < 8; offset++)
                flags |= uint64_t(short_table[entry_of(load<uint32_t>(text.data() + block + offset) * scale)]) << offset * 8;
            for (flags &= 0x0101010101010101u << length; flags; flags &= flags - 1)
                if (size_t start = block + std::countr_zero(flags) / 8; start + length <= text.size())
                    found(start, length);
        }
    }
};

} // namespace xfilter::index
