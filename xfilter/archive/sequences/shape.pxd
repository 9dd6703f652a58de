from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from xfilter.document.tape cimport Text


# Stored in archives, so these must not follow the tape's if those change.
cpdef enum Kind:
    DOCUMENT = 1
    ELEMENT = 2
    ATTRIBUTE = 4
    TEXT = 8
    COMMENT = 16
    INSTRUCTION = 32

cdef enum:
    END_ITEM = 0

cdef extern from *:
    const uint32_t NO_NODE "UINT32_MAX"


cdef struct Label:
    # `uri` and `local` index the shape's strings.
    uint32_t kind
    uint32_t uri
    uint32_t local


cdef struct Node:
    uint32_t label
    uint32_t parent
    # The number of its last descendant, or its own.
    uint32_t end


cdef class Shape:
    cdef bytes stored
    cdef vector[Text] strings
    cdef vector[Label] labels
    cdef vector[Node] nodes

    cdef int read_labels(self, Text* unread) except -1
    cdef int read_items(self, Text* unread) except -1
    cdef uint32_t kind(self, uint32_t node) noexcept
    cdef uint32_t next_sibling(self, uint32_t node) noexcept
    cdef uint32_t previous_sibling(self, uint32_t node) noexcept
    cdef uint32_t value_sharer(self, uint32_t node) noexcept
