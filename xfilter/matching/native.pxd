"""Declarations for the C++ pipeline, whose headers document each of them."""

from cpython.object cimport PyObject
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libcpp.optional cimport optional
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.string_view cimport string_view
from libcpp.vector cimport vector

from xfilter.document.tape cimport CTape, Row
from xfilter.xpath.binding cimport Options, Prefix


cdef extern from "xfilter/matching/native.h" namespace "xfilter" nogil:
    ctypedef uint32_t Id
    void raise_error()

    cdef enum class Engine "xfilter::planner::Engine"(uint8_t):
        pass

    cdef enum class Wanted:
        IDS, COUNTS, NODES

    cdef cppclass Field "xfilter::index::Field":
        string_view name, xpath

    cdef cppclass Settings "xfilter::index::Settings":
        vector[Prefix] namespaces
        Options options
        vector[Field] fields
        bint fields_stream

    cdef cppclass Query "xfilter::index::Query":
        Id settings, on_streams
        string_view text()

    cdef cppclass Paths "xfilter::index::Paths":
        size_t size()

    cdef cppclass Programs "xfilter::tree::Programs":
        size_t size()

    cdef cppclass Index "xfilter::index::Index":
        Paths paths
        Programs programs
        const Query& operator[](Id)
        const Settings& settings_of(Id)
        vector[pair[string, size_t]] census() except +

    cdef cppclass IndexLock:
        void read_without_gil()
        void read()
        void write()
        void release()

    cdef cppclass Subscription "xfilter::Subscriptions::Subscription":
        PyObject* id
        uint64_t serial
        Id query, next

    cdef cppclass CSubscriptions "xfilter::Subscriptions":
        CSubscriptions(Engine, size_t) except +
        IndexLock lock
        Index index
        uint64_t serial, removals
        size_t unstreamable
        PyObject* add(PyObject*, string_view, string_view, const string_view*) except +raise_error
        PyObject* remove(Id)
        Id find(PyObject*)
        size_t size()
        Id end()
        const Subscription& operator[](Id)
        Id first_of(Id)
        PyObject*& only_id_of(Id)
        bint has_roster()
        void make_roster() except +
        void drop_old_rosters()

    void add_to_key(string&, const Options&) except +
    void add_field_to_key(string&, string_view, string_view) except +

    cdef cppclass Circumstances "xfilter::scan::Circumstances":
        vector[string] scopes
        double now, deadline, patience
        size_t memory

    cdef cppclass Item "xfilter::tree::Item":
        uint8_t sort
        Row row
        string_view name, text

    const uint8_t ROW_ITEM "xfilter::tree::Item::ROW"
    const uint8_t VALUE_ITEM "xfilter::tree::Item::VALUE"

    cdef cppclass Failure:
        Id query
        bint overrun
        string cause  # Read it through c_str(): a copy that Cython makes could throw where nothing catches.

    cdef struct Work:
        uint64_t woken, evaluated, stream_elements, examined
        uint64_t scan, quickstack, tqs, pathstack_not, eppp, xsq, tree

    cdef cppclass Found:
        Id query
        uint32_t count
        const Row* rows
        const Item* items

    cdef cppclass WholeDocuments:
        WholeDocuments() except +
        void match(const Index&, CTape&, const Circumstances&, Wanted, bint after_stream) except +raise_error
        vector[Found] found
        vector[optional[string_view]] fields
        vector[Failure] failures, field_errors
        vector[pair[Id, double]] costs
        Work work

    cdef cppclass Selected "xfilter::stream::Selected":
        uint64_t order
        Row row
        Id query

    cdef cppclass Buffer "xfilter::stream::Buffer":
        vector[Selected] selected
        vector[Failure] failures
        uint64_t records
        size_t size()

    cdef cppclass Cells "xfilter::stream::Cells":
        Buffer buffer
        uint64_t made

    cdef cppclass CStream "xfilter::stream::Stream":
        Cells cells
        uint8_t algorithms
        vector[optional[string_view]] fields
        vector[Failure] field_errors
        void advance(const Index&, CTape&) except +raise_error
        size_t cut(size_t limit, bint keeps_document) except +raise_error
        bint shed(const string&) except +raise_error
        vector[pair[Id, uint64_t]] counts() except +

    CStream* new_stream(const CSubscriptions&, const Circumstances&, bint keeps_nodes) except +


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) nogil
