from libc.stdint cimport uint32_t, uint64_t

from xfilter.document.tape cimport Text

cdef enum:
    STRIDE = 8


cdef struct Fingerprint:
    uint64_t polynomial
    uint64_t power


cdef Fingerprint empty_fingerprint() noexcept nogil
cdef Fingerprint concatenate(Fingerprint left, Fingerprint right) noexcept nogil
cdef uint64_t text_symbol(Fingerprint fingerprint) noexcept nogil
cdef uint64_t unread_number_symbol() noexcept nogil
cdef bint is_plain_integer(Text text) noexcept nogil


cdef class Symbols:
    cdef uint64_t powers[STRIDE + 1]

    cdef Fingerprint fingerprint(self, Text text) noexcept nogil
    cdef uint64_t number_symbol(self, double number) noexcept nogil
    cdef uint64_t name_symbol(self, Text local, bint attribute) noexcept nogil
    cdef uint32_t tag(self, Text local) noexcept nogil
