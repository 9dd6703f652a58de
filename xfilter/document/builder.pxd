from lxml.includes.tree cimport xmlNode

from xfilter.document.libxml2 cimport (
    XML_PARSE_COMPACT,
    XML_PARSE_DTDATTR,
    XML_PARSE_HUGE,
    XML_PARSE_IGNORE_ENC,
    XML_PARSE_NO_XXE,
    XML_PARSE_NOCDATA,
    XML_PARSE_NOENT,
    XML_PARSE_NONET,
    xmlEntity,
    xmlParserCtxt,
)


cdef inline int parse_options() noexcept nogil:
    # The input is always UTF-8 by now, whatever its declaration says. HUGE lifts limits that `Limits` replaces.
    return (XML_PARSE_NOENT | XML_PARSE_DTDATTR | XML_PARSE_NOCDATA | XML_PARSE_COMPACT | XML_PARSE_HUGE
            | XML_PARSE_IGNORE_ENC | XML_PARSE_NONET | XML_PARSE_NO_XXE)


cdef struct Reference:
    # Where libxml2 is about to put the copies of an entity's nodes, which no handler sees.
    xmlNode* c_parent  # NULL if no reference is waiting
    xmlNode* c_previous
    long long line


cdef class Builder:
    cdef xmlParserCtxt* c_context
    cdef bint lenient
    cdef int max_depth
    cdef unsigned long long max_bytes
    cdef unsigned long long expansion_limit  # the value of the context's `sizeentcopy` that must not be passed
    cdef long long line_offset  # added to libxml2's count of lines
    cdef bint has_unbound_prefix  # in the start tag being read
    cdef Reference reference  # the last one to an entity, until its nodes have their line
    cdef xmlEntity c_stand_in  # for a reference that the document does not declare
    cdef bytes stand_in_text
    cdef object repairs
    cdef bint failed
    cdef object fault  # the first error, until it is raised
    cdef readonly bytes after_fault  # the start of the input that follows it

    cdef int attach(self, xmlParserCtxt* c_context) except -1
    cdef long long line(self) noexcept nogil
    cdef void mark_spine(self, bint open) noexcept nogil
    cdef void mark_copies(self) noexcept nogil
    cdef bytes ahead(self, Py_ssize_t at_most)
    cdef object take_fault(self)
    cdef void fail(self, error) noexcept
    cdef void refuse(self, str cause, tuple details) noexcept
    cdef xmlEntity* stand_in(self, str name) except? NULL
    cdef int bind_prefix(self, xmlNode* c_element, xmlNode* c_named) except -1
