"""A trie that takes four bytes at a step, for `starts-with` and `contains`.

    storm, stormy, sun      root -stor-> . -m--> storm
                                 |       `-my--> stormy
                                 `-sun-> sun

A pattern's last step may be shorter. A step leads to a link, which names a branch and says what a walk needs to know
of it. So a step costs one probe, and the branch's own record is read only when a pattern has been found.
"""

from libc.stdint cimport uint8_t, uint32_t
from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Pool, Text, load
from xfilter.native.tables cimport PairMap

ctypedef Id Link

cdef enum:
    STRIDE = 4
    # A link's bit n - 1 is for steps of n bytes from its branch. Removal may leave these bits, and the next, set.
    ENDS_PATTERN = 1 << STRIDE
    BRANCH_SHIFT = STRIDE + 1
    MOST_BRANCHES = 1 << (32 - BRANCH_SHIFT)


cdef struct Branch:
    Id uses
    Id term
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


cdef inline Link new_branch(Trie* trie) noexcept nogil:
    return trie.branches.add() << BRANCH_SHIFT


cdef inline Branch* branch_of(Trie* trie, Link link) noexcept nogil:
    return trie.branches.at(link >> BRANCH_SHIFT)


cdef inline Id step_key(Link link, size_t length) noexcept nogil:
    return (link >> BRANCH_SHIFT) * STRIDE + length - 1


cdef inline Link bit_for(size_t bytes_left) noexcept nogil:
    return 1 << (min(bytes_left, <size_t>STRIDE) - 1) if bytes_left else <Link>ENDS_PATTERN


cdef inline Link with_pattern(Trie* trie, Link root, Text pattern, Id term) noexcept nogil:
    cdef size_t offset = 0, length
    cdef Link link = root
    cdef uint32_t word
    cdef Id key
    while offset < pattern.size:
        length = min(<size_t>STRIDE, pattern.size - offset)
        key, word, offset = step_key(link, length), word_at(pattern, offset, length), offset + length
        link = trie.steps.get(key, word)
        if link:
            trie.steps.change(key, word, link | bit_for(pattern.size - offset))
        else:
            link = new_branch(trie)
            trie.steps.put(key, word, link | bit_for(pattern.size - offset))
        branch_of(trie, link).uses += 1
    branch_of(trie, link).term = term
    return root | bit_for(pattern.size)


cdef inline void erase_pattern(Trie* trie, Link link, Text pattern) noexcept nogil:
    cdef size_t offset = 0, length
    cdef Link below
    while offset < pattern.size:
        length = min(<size_t>STRIDE, pattern.size - offset)
        below = trie.steps.get(step_key(link, length), word_at(pattern, offset, length))
        branch_of(trie, below).uses -= 1
        if branch_of(trie, below).uses == 0:
            trie.steps.erase(step_key(link, length), word_at(pattern, offset, length))
            trie.branches.release(below >> BRANCH_SHIFT)
        link, offset = below, offset + length
    branch_of(trie, link).term = 0


cdef inline void prefetch_steps(Trie* trie, Link link, Text text, size_t offset) noexcept nogil:
    cdef size_t length
    for length in range(1, min(<size_t>STRIDE, text.size - offset) + 1):
        if link & bit_for(length):
            trie.steps.prefetch(step_key(link, length), word_at(text, offset, length))


cdef inline size_t find_patterns(Trie* trie, Link link, Text text, size_t start) noexcept nogil:
    """Notes each pattern that stands in the text at `start`, once. Returns how far the walk went."""
    cdef size_t offset = start, length
    cdef Link below
    while link:
        below = 0
        prefetch_steps(trie, link, text, offset)
        for length in range(1, min(<size_t>STRIDE, text.size - offset) + 1):
            if link & bit_for(length):
                below = trie.steps.get(step_key(link, length), word_at(text, offset, length))
                if below & ENDS_PATTERN and branch_of(trie, below).term and not branch_of(trie, below).found:
                    branch_of(trie, below).found = True
                    trie.found.push_back(below)
                if length < STRIDE:
                    below = 0
        link, offset = below, offset + STRIDE
    return offset - start


cdef inline void take_found(Trie* trie, vector[Id]& terms) noexcept nogil:
    cdef Link link
    for link in trie.found:
        branch_of(trie, link).found = False
        terms.push_back(branch_of(trie, link).term)
    trie.found.clear()
