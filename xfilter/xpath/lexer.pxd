from libcpp.string cimport string
from libcpp.vector cimport vector

from xfilter.native.containers cimport Text

cpdef enum TokenKind:
    END
    NAME  # a name test other than a lone *
    STAR
    FUNCTION  # a name before (, node types too
    AXIS
    OPERATOR
    PUNCTUATION
    LITERAL
    NUMBER
    VARIABLE
    INVALID


cdef struct Lexeme:
    TokenKind kind
    size_t start
    size_t stop


cdef class Outline:
    cdef str source
    cdef string form
    cdef vector[Text] names
    cdef vector[Text] constants

    cdef int read(self, str xpath) except -1
    cdef size_t note(self, Lexeme lexeme, Text text) noexcept
    cdef size_t name_slot(self, Text name) noexcept


cdef inline size_t prefix_size(Text name) noexcept nogil:
    """Where the colon of a name test is, or 0."""
    cdef size_t offset
    for offset in range(name.size):
        if name.bytes[offset] == c":":
            return offset
    return 0


cdef Text utf8_of(str xpath) except *
