from libc.stdint cimport uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from xfilter.index.paths cimport Paths
from xfilter.native.containers cimport Id, Pool, Text
from xfilter.native.tables cimport Keyed
from xfilter.planner.program cimport Place, Program, Template
from xfilter.xpath.lexer cimport Outline


cdef struct Shape:
    Id first_query
    Program* program
    # The index node of each of the program's places.
    vector[Id] nodes
    # Never reused, unlike its id.
    uint64_t serial
    # Changes whenever a query joins or leaves.
    uint64_t version


cdef class Shapes:
    cdef Paths paths
    cdef object planner
    cdef tuple templates_by_form
    cdef dict templates
    cdef Pool[char] template_ids
    cdef Keyed[Shape] shapes
    cdef uint64_t version
    cdef string key

    cdef Id intern(self, Outline outline, object namespaces, bint ignore_namespaces) except 0
    cdef bint write_key(self, Outline outline, object namespaces, bint ignore_namespaces) except -1
    cdef Template make_template(self, bytes form, str xpath, object namespaces, bint ignore_namespaces)
    cdef Id make_shape(self, Template template) except 0
    cdef Id label_for(self, Place place, vector[Text]& fields, bint ignore_namespaces) noexcept
    cdef void forget(self, Id shape) except *
    cdef tuple source_of(self, Id shape, list constants)


cdef inline void split_fields(Text text, vector[Text]& fields) noexcept nogil:
    """Texts that each end with a zero byte, which neither XML nor a query can hold."""
    cdef Text field = Text(text.bytes, 0)
    cdef size_t offset
    for offset in range(text.size):
        if text.bytes[offset]:
            field.size += 1
        else:
            fields.push_back(field)
            field = Text(&text.bytes[offset + 1], 0)


cdef inline void append_field(string& fields, Text field) noexcept nogil:
    fields.append(field.bytes, field.size)
    fields.push_back(0)
