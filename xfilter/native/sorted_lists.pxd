"""Declarations for sorted_lists.h, which documents each of them."""

from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector

from xfilter.native.containers cimport Id


cdef extern from "sorted_lists.h" namespace "xfilter" nogil:
    cdef cppclass SortedLists:
        size_t size(Id list)
        uint32_t tag(Id list)
        void add_to_tag(Id list, uint32_t bits)
        void prefetch(Id list)
        void prefetch_rest(Id list)
        size_t copy_out(Id list, size_t start, size_t stop, vector[uint64_t]& out, size_t used)
        size_t count_below(Id list, uint64_t item)
        Id insert(Id list, uint64_t item)
        Id erase(Id list, uint64_t item)
        uint64_t item(Id list, size_t index)
        Id copy_of(SortedLists& other, Id list)
        void swap(SortedLists& other)
        void replace(Id list, uint64_t item, uint64_t other)
