from libcpp.vector cimport vector

from xfilter.index.sieve cimport Sieve
from xfilter.index.tries cimport Link, Trie
from xfilter.native.containers cimport Id, Pool, Text
from xfilter.native.tables cimport Keyed, PairMap
from xfilter.planner.program cimport Look


cdef struct Term:
    Id first_fact
    Id facts
    # Its index among the terms of its group, if it is a pattern.
    Id member


cdef struct PatternGroup:
    Link root
    vector[Id] terms
    Sieve sieve


cdef class Terms:
    cdef Keyed[Term] terms
    cdef Trie trie
    cdef Pool[PatternGroup] groups
    cdef PairMap group_ids
    # No string that was ever compared for equality was longer.
    cdef size_t longest

    cdef Id intern(self, Id label, Look look, Text key) noexcept
    cdef void add_pattern(self, Id term, Id label, Look look) noexcept
    cdef void forget(self, Id term) noexcept
    cdef void rebuild_sieve(self, PatternGroup* group) noexcept
    cdef void prefetch(self, Id label, int looks, Text value) noexcept nogil
    cdef void look_up(self, Id label, int looks, Text value, vector[Id]& found) noexcept nogil
    cdef void find_substrings(self, PatternGroup* group, Text value, vector[Id]& found) noexcept nogil
