"""The constants of all value tests. One look-up of a node's value finds every term that it passes.

A term is a constant, how it is compared, and the label of the nodes that it is asked of. Queries that reach
`title` by different paths therefore share one hash probe, one trie walk and one pass over the text.
"""

cimport cython

from xfilter.index.sieve cimport add_to_sieve, is_crowded, reset_sieve, sift
from xfilter.index.tries cimport (
    BRANCH_SHIFT, erase_pattern, find_patterns, new_branch, prefetch_steps, take_found, with_pattern,
)
from xfilter.native.containers cimport make_text
from xfilter.planner.program cimport NUMBER, PREFIX, STRING, SUBSTRING
from xfilter.xpath.numbers cimport to_number


cdef extern from "<string.h>" nogil:
    void* memmem(const void* text, size_t text_size, const void* pattern, size_t pattern_size)


cdef enum:
    LOOKS = 4


cdef inline Id scope_of(Id label, Look look) noexcept nogil:
    return label * LOOKS + look


@cython.final
cdef class Terms:
    cdef Id intern(self, Id label, Look look, Text key) noexcept:
        """A number's key is its eight bytes."""
        cdef Id term = self.terms.find(scope_of(label, look), key)
        if not term:
            term = self.terms.add(scope_of(label, look), key)
            if look in (PREFIX, SUBSTRING):
                self.add_pattern(term, label, look)
            elif look == STRING:
                self.longest = max(self.longest, key.size)
        return term

    cdef void add_pattern(self, Id term, Id label, Look look) noexcept:
        cdef Id id = self.group_ids.get(label, look)
        cdef PatternGroup* group
        if not id:
            id = self.groups.add()
            self.groups.at(id).root = new_branch(&self.trie)
            self.group_ids.put(label, look, id)
        group = self.groups.at(id)
        self.terms.at(term).member = group.terms.size()
        group.terms.push_back(term)
        group.root = with_pattern(&self.trie, group.root, self.terms.key(term), term)
        if look == SUBSTRING:
            if is_crowded(&group.sieve):
                self.rebuild_sieve(group)
            else:
                add_to_sieve(&group.sieve, self.terms.key(term))

    cdef void forget(self, Id term) noexcept:
        cdef Id label = self.terms.scope(term) // LOOKS, look = self.terms.scope(term) % LOOKS
        cdef Id id = self.group_ids.get(label, look), member = self.terms.at(term).member
        cdef PatternGroup* group = self.groups.at(id)
        if id:
            erase_pattern(&self.trie, group.root, self.terms.key(term))
            group.terms[member] = group.terms.back()
            self.terms.at(group.terms[member]).member = member
            group.terms.pop_back()
            if group.terms.empty():
                self.trie.branches.release(group.root >> BRANCH_SHIFT)
                self.group_ids.erase(label, look)
                self.groups.release(id)
        self.terms.erase(term)

    cdef void rebuild_sieve(self, PatternGroup* group) noexcept:
        """With room for as many again. This is also when the bits of removed patterns go."""
        cdef Id term
        reset_sieve(&group.sieve, 2 * group.terms.size())
        for term in group.terms:
            add_to_sieve(&group.sieve, self.terms.key(term))

    cdef void prefetch(self, Id label, int looks, Text value) noexcept nogil:
        if looks & 1 << STRING and value.size <= self.longest:
            self.terms.prefetch(scope_of(label, STRING), value)
        if looks & 1 << PREFIX:
            prefetch_steps(&self.trie, self.groups.at(self.group_ids.get(label, PREFIX)).root, value, 0)

    cdef void look_up(self, Id label, int looks, Text value, vector[Id]& found) noexcept nogil:
        cdef double number
        cdef Id id
        found.clear()
        if looks & 1 << STRING and value.size <= self.longest:
            id = self.terms.find(scope_of(label, STRING), value)
            if id:
                found.push_back(id)
        if looks & 1 << NUMBER:
            # Adding zero turns -0 into 0.
            number = to_number(value) + 0.0
            id = self.terms.find(scope_of(label, NUMBER), make_text(&number, sizeof(number))) if number == number else 0
            if id:
                found.push_back(id)
        if looks & 1 << PREFIX:
            find_patterns(&self.trie, self.groups.at(self.group_ids.get(label, PREFIX)).root, value, 0)
            take_found(&self.trie, found)
        if looks & 1 << SUBSTRING:
            id = self.group_ids.get(label, SUBSTRING)
            if id:
                self.find_substrings(self.groups.at(id), value, found)

    cdef void find_substrings(self, PatternGroup* group, Text value, vector[Id]& found) noexcept nogil:
        cdef size_t before = found.size()
        cdef bint complete = sift(&group.sieve, &self.trie, group.root, value, (16 + group.terms.size()) * value.size)
        cdef Text pattern
        cdef Id term
        take_found(&self.trie, found)
        if not complete:
            # A long pattern that nearly matches everywhere: a linear search for each pattern is now cheaper.
            found.resize(before)
            for term in group.terms:
                pattern = self.terms.key(term)
                if memmem(value.bytes, value.size, pattern.bytes, pattern.size) != NULL:
                    found.push_back(term)
