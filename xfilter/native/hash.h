// Hashing by folded multiplication. The seed differs in each process, so that no input can be made to collide.
#pragma once

#include "xfilter/native/base.h"

namespace xfilter {

// The same in every extension module of one process.
extern const uint64_t HASH_SEED;

inline uint64_t mix(uint64_t state, uint64_t word) {
    __uint128_t product = __uint128_t(state ^ word) * 0x9E3779B97F4A7C15;
    return uint64_t(product) ^ uint64_t(product >> 64);
}

inline uint64_t hash_number(uint64_t number) { return mix(HASH_SEED, number); }

// Up to eight bytes as a little-endian word, padded with zeros. It reads nothing outside them.
inline uint64_t load_short(const char *bytes, size_t size) {
    if (size >= 4)
        return load<uint32_t>(bytes) | uint64_t(load<uint32_t>(bytes + size - 4)) << (size - 4) * 8;
    if (!size)
        return 0;
    auto at = [&](size_t index) { return uint64_t(uint8_t(bytes[index])) << index * 8; };
    return at(0) | at(size / 2) | at(size - 1);
}

inline uint64_t hash_text(Text text, uint64_t scope = 0) {
    uint64_t state = mix(HASH_SEED + scope, text.size() << 32);
    size_t offset = 0;
    for (; offset + 8 < text.size(); offset += 8)
        state = mix(state, load<uint64_t>(text.data() + offset));
    return mix(state, load_short(text.data() + offset, text.size() - offset));
}

} // namespace xfilter
