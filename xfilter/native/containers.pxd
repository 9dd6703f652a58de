"""Declarations for containers.h, which documents each of them."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport strlen
from libcpp.string cimport string
from libcpp.vector cimport vector

ctypedef uint32_t Id


cdef extern from "containers.h" namespace "xfilter" nogil:
    cdef cppclass Pool[T]:
        Id add()
        void release(Id id)
        T* at(Id id)
        size_t size()
        size_t end()

    cdef cppclass Probe "xfilter::IdTable::Probe":
        pass

    cdef cppclass IdTable:
        Probe probe(uint32_t hash)
        Id next(Probe* probe)
        void prefetch(uint32_t hash)
        void insert(uint32_t hash, Id id)
        void erase(uint32_t hash, Id id)
        void clear()

    ctypedef struct Span:
        const uint32_t* items
        size_t size

    Span span_of[T](vector[T]& items)
    Span words_of(const char* data, size_t size)
    Span subspan(Span span, size_t start, size_t stop)
    size_t gallop(Span span, size_t start, uint32_t target)
    T* pushed[T](vector[T]& items)
    void append[T](vector[T]& items, Span more)
    void sort_between[T](vector[T]& items, size_t start, size_t stop)
    size_t count_below[T](vector[T]& sorted, T item)
    bint holds(Span span, uint32_t item)
    void sort_all[T](vector[T]& items)
    void sort_distinct[T](vector[T]& items)
    void recycle[T](vector[T]& items)
    void prefetch_beyond(const void* node)

    ctypedef struct Text:
        const char* bytes
        size_t size

    Text subtext(Text text, size_t start, size_t stop)
    bint same_text(Text a, Text b)
    T load[T](Text text, size_t offset)
    uint32_t hash_pair(uint32_t a, uint32_t b)
    uint32_t hash_text(Text text)


cdef inline Text make_text(const void* data, size_t size) noexcept nogil:
    cdef Text text
    text.bytes = <const char*>data
    text.size = size
    return text


cdef inline Text text_of(const string& owner) noexcept nogil:
    return make_text(owner.data(), owner.size())


cdef inline Text c_text(const void* c_string) noexcept nogil:
    if c_string == NULL:
        return make_text(<const char*>b"", 0)
    return make_text(c_string, strlen(<const char*>c_string))


cdef inline str decode(Text text):
    return text.bytes[:text.size].decode("utf-8")


cdef inline Span no_span() noexcept nogil:
    cdef Span span
    span.items = NULL
    span.size = 0
    return span


cdef inline uint64_t pack(uint32_t high, uint32_t low) noexcept nogil:
    """Two ids as one number that sorts by the first."""
    return <uint64_t>high << 32 | low


cdef inline Text bytes_of(Span words) noexcept nogil:
    return make_text(words.items, words.size * sizeof(uint32_t))
