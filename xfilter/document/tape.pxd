"""Declarations for tape.h and tape_builder.h, which document each of them."""

from libc.stdint cimport uint32_t, uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "xfilter/document/tape.h" namespace "xfilter" nogil:
    ctypedef uint32_t Row
    ctypedef uint32_t NameId
    const Row NO_ROW
    const Row OPEN "xfilter::Tape::OPEN"

    ctypedef enum Kind:
        DOCUMENT, ELEMENT, ATTRIBUTE, TEXT, COMMENT, INSTRUCTION

    cdef cppclass Text:
        Text()
        Text(const char* data, size_t size)
        const char* data()
        size_t size()

    cdef cppclass Name:
        Kind kind
        Text qualified, local, uri

    cdef cppclass Names:
        size_t size()
        Name operator[](NameId)
        uint64_t generation()
        size_t counted_bytes()

    cdef cppclass Binding:
        Text prefix, uri

    cdef cppclass RowSpan "std::span<xfilter::Row>":
        RowSpan(Row* rows, size_t size)

    cdef cppclass CTape "xfilter::Tape":
        CTape() except +
        void clear() except +
        const Names& names()
        Row size()
        Kind kind(Row)
        NameId name(Row)
        Row parent(Row)
        Row end(Row)
        Row innermost()
        size_t depth()
        bint has_root()
        Text value(Row) except +
        uint64_t line(Row) except +
        Text markup(Row) except +
        void write_markup(Row, string&) except +
        void in_scope(Row, vector[Binding]&) except +
        void declared_on(Row, vector[Binding]&) except +
        Row element_with_id(Text) except +
        bint has_doctype()
        bint has_html_entity()
        void keep_only(RowSpan) except +
        size_t held_bytes()


cdef extern from "xfilter/document/tape_builder.h" namespace "xfilter" nogil:
    cdef cppclass TapeBuilder:
        TapeBuilder(CTape&) except +
        void doctype()
        void open(Text qualified, Text uri, uint64_t line) except +
        void declaration(Text prefix, Text uri) except +
        void attribute(Text qualified, Text uri, Text value, bint is_id) except +
        void text(Text) except +
        void end_text() except +
        void comment(Text, uint64_t line) except +
        void instruction(Text target, Text, uint64_t line) except +
        void close() except +
        void finish()


cdef class Tape:
    cdef CTape* c
    cdef public str reader
    cdef list name_texts
    cdef uint64_t generation

    cdef Row checked(self, Py_ssize_t row) except? 0
    cdef str name_text(self, NameId name)


cdef object make_node(Tape tape, Row row)
cdef object make_node_as(type node_class, Tape tape, Row row)
cdef str decoded(Text text)
