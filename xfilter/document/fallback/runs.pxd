from libc.stdint cimport uint8_t
from libcpp.vector cimport vector

from xfilter.document.tape cimport Text


cdef extern from "xfilter/document/fallback/splitter.h" namespace "xfilter::Token" nogil:
    enum:
        START_TAG, END_TAG, EMPTY_TAG, LEAF, DOCTYPE, REFERENCE

cdef extern from "xfilter/document/fallback/splitter.h" namespace "xfilter" nogil:
    cdef cppclass Token:
        uint8_t type
        size_t markup, end

    cdef cppclass CSplitter "xfilter::Splitter":
        void add(Text) except +
        bint next(Token&)
        Text held()
        size_t awaited()
        void drop(size_t)


cdef class Run:
    cdef readonly bytes text
    cdef vector[Token] tokens

    cdef Run slice(self, size_t start, size_t stop)
    cdef bytes entity_name(self, Token token)
