"""Declarations for reader.h, which documents each of them."""

from libc.stdint cimport uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from xfilter.document.tape cimport CTape, Text


cdef extern from "xfilter/document/vector/reader.h" namespace "xfilter" nogil:
    cdef cppclass Kernel:
        const char* name

    ctypedef const Kernel* KernelPointer "const xfilter::Kernel*"
    vector[KernelPointer] available_kernels() except +

    cdef cppclass ReadingOptions:
        size_t max_depth, max_bytes
        const Kernel* kernel

    bint read_plain(CTape&, Text document, const ReadingOptions&, bint is_text) except +

    cdef cppclass CVectorStream "xfilter::VectorStream":
        CVectorStream(CTape&, const ReadingOptions&) except +
        bint feed(Text chunk) except +
        bint finish()
        string rest() except +
        size_t unread_bytes()
        uint64_t line, column


cdef class VectorReader:
    cdef ReadingOptions options
