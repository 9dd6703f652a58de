from libc.stdint cimport uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

ctypedef const unsigned char* Bytes

cpdef enum class Ending:
    NOT_YET
    CLOSED
    INTERRUPTED
    TEXT_BEFORE_ROOT

cdef enum class Inside:
    CONTENT
    START_TAG
    END_TAG
    VALUE
    COMMENT
    CDATA
    INSTRUCTION
    DTD
    LITERAL

cdef struct Name:
    uint64_t hash
    Py_ssize_t end  # -1 if the name may go on in the next piece


cdef inline bint is_blank(unsigned char byte) noexcept:
    return byte == c" " or byte == c"\n" or byte == c"\r" or byte == c"\t"


cdef inline bint starts_name(unsigned char byte) noexcept:
    return c"a" <= (byte | 0x20) <= c"z" or byte == c"_" or byte == c":" or byte >= 0x80


cdef inline Name name_at(Bytes data, Py_ssize_t at, Py_ssize_t size) noexcept:
    """The FNV-1a hash of a name's first 1,024 bytes."""
    cdef uint64_t hash = 0xCBF29CE484222325ULL
    cdef Py_ssize_t last = at + 1024
    while at < size:
        if data[at] <= c" " or data[at] == c">" or data[at] == c"/" or data[at] == c"<" or at == last:
            return Name(hash, at)
        hash = (hash ^ data[at]) * 0x100000001B3ULL
        at += 1
    return Name(hash, -1)


cdef class Extent:
    cdef readonly Py_ssize_t at, root_at, namesake_at, stray_end_at
    cdef readonly bint broken, declared, has_namesake, namesake_starts_line, namesake_closed
    cdef readonly string root
    cdef uint64_t root_hash
    cdef vector[uint64_t] open_names
    cdef Inside inside
    cdef unsigned char quote
    cdef bint after_slash, has_doctype, has_markup, in_sequence, skips_text, begins_line
    cdef Bytes data
    cdef Py_ssize_t size

    cdef void restart(self, Py_ssize_t at, bint in_sequence) noexcept
    cdef void shift(self, Py_ssize_t count) noexcept
    cdef Ending scan(self, Bytes data, Py_ssize_t size, bint begins_line) except *
    cdef int content(self) except -1
    cdef int markup(self) except -1
    cdef int open_element(self) except -1
    cdef int close_element(self) noexcept
    cdef int start_tag(self) noexcept
    cdef int end_tag(self) noexcept
    cdef int quoted(self) noexcept
    cdef int section(self, unsigned char mark, int marks) noexcept
    cdef int dtd(self) noexcept
    cdef int enter(self, Inside inside, Py_ssize_t length) noexcept
    cdef int leave_tag(self) noexcept
    cdef bint starts_line(self) noexcept
