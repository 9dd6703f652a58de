from libc.stdint cimport uint64_t
from libcpp.string cimport string
from libcpp.string_view cimport string_view

from xfilter.matching.native cimport Circumstances, CSubscriptions, Id, Work
from xfilter.xpath.binding cimport Arena


cdef class Registry:
    cdef CSubscriptions* c
    cdef size_t max_length, max_depth
    cdef Work counters
    cdef public size_t buffered, peak_buffered

    cdef Id find(self, id) noexcept
    cdef Id found(self, id) except 0
    cdef int append_ids(self, list ids, Id query, uint64_t newest) except -1
    cdef int append_field_names(self, list names, Id query) except -1


cdef class Request:
    cdef Circumstances c
    cdef readonly dict errors, overruns, costs


cdef inline str text_of(string_view text):
    return text.data()[:text.size()].decode() if text.size() else ""
