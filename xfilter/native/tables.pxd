"""Declarations for tables.h, which documents each of them."""

from xfilter.native.containers cimport Id, Text


cdef extern from "tables.h" namespace "xfilter" nogil:
    cdef cppclass PairMap:
        Id get(Id a, Id b)
        void prefetch(Id a, Id b)
        void put(Id a, Id b, Id value)
        void change(Id a, Id b, Id value)
        void erase(Id a, Id b)
        void recycle()
        void clear()
        size_t size()

    cdef cppclass Keyed[T]:
        Id find(Id scope, Text key)
        void prefetch(Id scope, Text key)
        Id add(Id scope, Text key)
        void erase(Id id)
        void clear()
        T* at(Id id)
        Text key(Id id)
        Id scope(Id id)
        size_t size()
        size_t end()


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)
