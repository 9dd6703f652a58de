"""Where in a text might one of many patterns start? A shift-and filter over hashed groups of four bytes.

Patterns fall in five classes by length: 4, 5, 6, 7, and 8 or more. A class has one bit for each four-byte window
of its first eight bytes, and a table entry has the bits of the windows that hash to it. One load and a shift a byte
then follow all classes at once, and a bit that reaches the end of its class marks a place to try the trie.

Unlike Aho-Corasick, this needs no failure links, so adding a pattern costs its own length and rebuilds nothing.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from xfilter.index.tries cimport STRIDE, Link, Trie, find_patterns, word_at
from xfilter.native.containers cimport Text

cdef enum:
    LONGEST_CLASS = 8
    FIRST_BITS = 0b000010001001011
    LAST_BITS = 0b100001000100101
    ENTRIES_PER_PATTERN = 16


cdef struct Sieve:
    vector[uint16_t] table
    int shift
    # Patterns of one to three bytes are hashed whole, to a bit each. They are few, so this table stays in the cache.
    vector[uint64_t] short_bits
    # Bit n for each length n below STRIDE that a pattern has.
    int short_lengths
    size_t patterns


cdef inline void reset_sieve(Sieve* sieve, size_t room) noexcept nogil:
    cdef vector[uint16_t] table
    sieve.shift, sieve.short_lengths, sieve.patterns = 24, 0, 0
    while sieve.shift > 8 and (<size_t>1 << (32 - sieve.shift)) < room * ENTRIES_PER_PATTERN:
        sieve.shift -= 1
    table.resize(<size_t>1 << (32 - sieve.shift))
    sieve.table.swap(table)
    sieve.short_bits.clear()


cdef inline bint is_crowded(Sieve* sieve) noexcept nogil:
    return sieve.patterns * ENTRIES_PER_PATTERN >= sieve.table.size() and sieve.shift != 8


cdef inline uint32_t entry_of(uint32_t word, int shift) noexcept nogil:
    return <uint32_t>(word * 0x9E3779B1u) >> shift


cdef inline int first_bit(size_t length) noexcept nogil:
    return (length - STRIDE) * (length - STRIDE + 1) // 2


cdef inline void add_to_sieve(Sieve* sieve, Text pattern) noexcept nogil:
    cdef size_t length = min(pattern.size, <size_t>LONGEST_CLASS), offset
    sieve.patterns += 1
    if length < STRIDE:
        sieve.short_lengths |= 1 << length
        sieve.short_bits.resize(sieve.table.size() // 64)
        offset = entry_of(word_at(pattern, 0, length), sieve.shift)
        sieve.short_bits[offset // 64] |= <uint64_t>1 << offset % 64
        return
    for offset in range(length - STRIDE + 1):
        sieve.table[entry_of(word_at(pattern, offset, STRIDE), sieve.shift)] |= 1 << (first_bit(length) + offset)


cdef inline bint sift(Sieve* sieve, Trie* trie, Link root, Text text, size_t allowance) noexcept nogil:
    """Finds the trie's patterns anywhere in the text. False if it gave up after walking `allowance` bytes."""
    cdef const uint16_t* table = sieve.table.data()
    cdef int shift = sieve.shift
    cdef const uint64_t* short_bits = sieve.short_bits.data()
    cdef uint32_t state = 0, word, mask, entry
    cdef size_t offset, length, walked = 0
    for offset in range(max(text.size + 1, <size_t>STRIDE) - STRIDE):
        state = (state << 1 | FIRST_BITS) & table[entry_of(word_at(text, offset, STRIDE), shift)]
        if state & LAST_BITS:
            for length in range(STRIDE, LONGEST_CLASS + 1):
                if state >> (first_bit(length) + length - STRIDE) & 1:
                    walked += find_patterns(trie, root, text, offset + STRIDE - length)
            if walked > allowance:
                return False
    for length in range(1, min(<size_t>STRIDE, text.size + 1)):
        if sieve.short_lengths & 1 << length:
            word, mask = word_at(text, 0, length - 1), (1 << 8 * length) - 1
            for offset in range(text.size - length + 1):
                word = word << 8 | <uint8_t>text.bytes[offset + length - 1]
                entry = entry_of(word & mask, shift)
                if short_bits[entry // 64] >> entry % 64 & 1:
                    walked += find_patterns(trie, root, text, offset)
                    if walked > allowance:
                        return False
    return True
