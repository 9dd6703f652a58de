// A kernel is the reader's two hot loops, classify.h and content.h, compiled over one processor's vector primitives:
//
//     Vector               GCC's generic vector of 16 or 32 unsigned bytes. A comparison gives a mask.
//     bits(mask)           a bit for each byte
//     any(mask)            whether any is set
//     is_one_of<...>(v)    a mask, for ASCII characters whose low four bits all differ
#pragma once

#include <bit>
#include <vector>

#include "xfilter/document/tape.h"
#include "xfilter/document/vector/resolver.h"

namespace xfilter {

// A bit for each byte at which plain text stops: `<`, `]`, a `&` that starts none of the four usual references, and
// the end of the input.
struct Stops {
    const char *bits;

    size_t next(size_t offset) const {
        uint64_t word = load<uint64_t>(bits + offset / 8) >> offset % 8;
        while (!word) [[unlikely]] {
            offset = (offset & ~size_t(7)) + 64;
            word = load<uint64_t>(bits + offset / 8);
        }
        return offset + std::countr_zero(word);
    }
};

// What both tokenizers work on. Offsets count from `text`, which is `base` bytes into the tape's.
struct Input {
    const char *text;
    size_t base, size;
    Stops stops;
    size_t max_depth;
};

struct Kernel {
    const char *name;
    // Writes a word of stops for each 64 bytes. False if the text is not UTF-8 or has a character that XML forbids.
    bool (*classify)(Text, uint64_t *stops);
    // Inside the root, adds rows for as long as the tokens are of the commonest forms.
    void (*read_content)(Tape &, Resolver &, const Input &);
};

extern const Kernel PORTABLE_KERNEL, AVX2_KERNEL, NEON_KERNEL;

// Those that this processor runs, the fastest first.
std::vector<const Kernel *> available_kernels();
// The fastest, unless the environment's XFILTER_KERNEL names another.
const Kernel &default_kernel();

// For is_one_of: each of the characters at the index of its low four bits, and elsewhere one that has other bits.
template <size_t SIZE, char... WANTED> struct NibbleTable {
    uint8_t bytes[SIZE];

    constexpr NibbleTable() {
        static_assert(std::popcount(((1u << (WANTED & 15)) | ...)) == sizeof...(WANTED));
        for (size_t index = 0; index < SIZE; index++) {
            bytes[index] = (index + 1) & 15;
            for (char wanted : {WANTED...})
                if (size_t(wanted & 15) == index % 16)
                    bytes[index] = wanted;
        }
    }
};

} // namespace xfilter
