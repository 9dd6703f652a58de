"""What the parser notes on nodes, in fields that libxml2 leaves to applications."""

from libc.stdint cimport intptr_t
from lxml.includes.tree cimport xmlNode


cdef extern from "libxml/tree.h":
    # The fields of xmlNode that lxml does not declare.
    ctypedef struct MarkedNode "xmlNode":
        void* psvi
        unsigned short line
        unsigned short extra


cdef enum:
    LAST_SHORT_LINE = 65535


cdef inline bint is_open(xmlNode* c_node) noexcept nogil:
    """Whether this element's end tag is still to be read. False for other nodes, and in a finished tree."""
    return (<MarkedNode*>c_node).extra != 0


cdef inline void set_open(xmlNode* c_node, bint open) noexcept nogil:
    (<MarkedNode*>c_node).extra = open


cdef inline bint has_line(xmlNode* c_node) noexcept nogil:
    return (<MarkedNode*>c_node).psvi != NULL


cdef inline long long line_of(xmlNode* c_node) noexcept nogil:
    """The line on which an element's start tag, a comment or a processing instruction ends."""
    cdef MarkedNode* c_marked = <MarkedNode*>c_node
    return <intptr_t>c_marked.psvi if c_marked.psvi != NULL else c_marked.line


cdef inline void set_line(xmlNode* c_node, long long line) noexcept nogil:
    cdef MarkedNode* c_marked = <MarkedNode*>c_node
    c_marked.line = line if line < LAST_SHORT_LINE else LAST_SHORT_LINE
    c_marked.psvi = <void*><intptr_t>line
