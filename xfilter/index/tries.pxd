"""A trie that takes four bytes at a step, for `starts-with` and `contains`.

    storm, stormy, sun      root -stor-> . -m--> storm
                                 |       `-my--> stormy
                                 `-sun-> sun

A pattern's last step may be shorter. A branch knows which lengths of step leave it, so a walk asks only for those.
"""

from libc.stdint cimport uint8_t, uint32_t
from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Pool, Text, load
from xfilter.native.tables cimport PairMap

cdef enum:
    STRIDE = 4


cdef struct Branch:
    Id uses
    Id term
    # Bit n - 1 for steps of n bytes. Removal may leave bits set.
    uint8_t lengths
    bint found


cdef struct Trie:
    Pool[Branch] branches
    PairMap steps
    vector[Id] found


cdef inline uint32_t word_at(Text text, size_t offset, size_t length) noexcept nogil:
    cdef uint32_t word = 0
    cdef size_t index
    if length == STRIDE:
        return load[uint32_t](text, offset)
    for index in range(length):
        word = word << 8 | <uint8_t>text.bytes[offset + index]
    return word


cdef inline Id step_key(Id branch, size_t length) noexcept nogil:
    return branch * STRIDE + length - 1


cdef inline void insert_pattern(Trie* trie, Id branch, Text pattern, Id term) noexcept nogil:
    cdef size_t offset = 0, length
    cdef Id below
    while offset < pattern.size:
        length = min(<size_t>STRIDE, pattern.size - offset)
        below = trie.steps.get(step_key(branch, length), word_at(pattern, offset, length))
        if not below:
            below = trie.branches.add()
            trie.steps.put(step_key(branch, length), word_at(pattern, offset, length), below)
            trie.branches.at(branch).lengths |= 1 << (length - 1)
        trie.branches.at(below).uses += 1
        branch, offset = below, offset + length
    trie.branches.at(branch).term = term


cdef inline void erase_pattern(Trie* trie, Id branch, Text pattern) noexcept nogil:
    cdef size_t offset = 0, length
    cdef Id below
    while offset < pattern.size:
        length = min(<size_t>STRIDE, pattern.size - offset)
        below = trie.steps.get(step_key(branch, length), word_at(pattern, offset, length))
        trie.branches.at(below).uses -= 1
        if trie.branches.at(below).uses == 0:
            trie.steps.erase(step_key(branch, length), word_at(pattern, offset, length))
            trie.branches.release(below)
        branch, offset = below, offset + length
    trie.branches.at(branch).term = 0


cdef inline size_t find_patterns(Trie* trie, Id branch, Text text, size_t start) noexcept nogil:
    """Notes each pattern that stands in the text at `start`, once. Returns how far the walk went."""
    cdef size_t offset = start, length
    cdef uint8_t lengths
    cdef Id below
    while branch:
        lengths, below = trie.branches.at(branch).lengths, 0
        for length in range(1, min(<size_t>STRIDE, text.size - offset) + 1):
            if lengths & 1 << (length - 1):
                below = trie.steps.get(step_key(branch, length), word_at(text, offset, length))
                if trie.branches.at(below).term and not trie.branches.at(below).found:
                    trie.branches.at(below).found = True
                    trie.found.push_back(below)
                if length < STRIDE:
                    below = 0
        branch, offset = below, offset + STRIDE
    return offset - start


cdef inline void take_found(Trie* trie, vector[Id]& terms) noexcept nogil:
    cdef Id branch
    for branch in trie.found:
        trie.branches.at(branch).found = False
        terms.push_back(trie.branches.at(branch).term)
    trie.found.clear()
