"""The C++ parser for Cython, and the reading of its arguments from Python's."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint8_t
from libcpp.string_view cimport string_view


cdef extern from "xfilter/native/arena.h" namespace "xfilter" nogil:
    cdef cppclass Arena:
        string_view copy(string_view) except +
        void clear()


cdef extern from "xfilter/xpath/binding.h" namespace "xfilter::xpath" nogil:
    cdef enum class Version(uint8_t):
        AUTO, V1, V2

    cdef cppclass Prefix:
        string_view prefix, uri

    cdef cppclass Options:
        bint ignore_namespaces
        Version version
        size_t max_depth

    cdef enum class Form(uint8_t):
        ROOT, CONTEXT, STEP, PATH, FILTER, UNION, INTERSECT, EXCEPT, OR, AND, COMPARISON, VALUE_COMPARISON
        NODE_COMPARISON, ARITHMETIC, NEGATIVE, CALL, STRING, NUMBER, SEQUENCE, RANGE, FOR, SOME, EVERY, VARIABLE
        CAST, CASTABLE  # and IF, which Cython reserves

    # Python reads the other enumerations as numbers.
    cdef enum class Axis(uint8_t):
        pass
    cdef enum class Type(uint8_t):
        pass
    cdef enum class Comparator(uint8_t):
        pass
    cdef enum class Operator(uint8_t):
        pass
    cdef enum class Function(uint8_t):
        pass

    cdef cppclass NodeTest:
        uint8_t kinds
        bint any_uri, any_local
        string_view uri, local, written

    cdef cppclass Extent:
        size_t start, stop

    cdef cppclass Operators "std::span<const xfilter::xpath::Operator>":
        size_t size() const
        Operator operator[](size_t) const

    cdef cppclass Operands:
        size_t size() const
        const Expr* operator[](size_t) const

    cdef cppclass Expr:
        Form form
        Version version
        Type type, target
        Axis axis
        Comparator comparator
        Function function
        bint may_fail, allows_empty
        size_t variable
        Extent extent
        NodeTest test
        string_view text
        double number
        Operators operators
        Operands operands

    void raise_refusal()
    Prefix* allocate_prefixes(Arena&, size_t) except +
    void set_namespaces(Options&, const Prefix*, size_t)
    bint is_plain(Prefix)
    const Expr* parsed(Arena&, string_view, const Options&) except +raise_refusal
    const Expr* rewritten(Arena&, const Expr*) except +raise_refusal


cdef inline string_view utf8_of(str text) except *:
    """It lasts as long as the str."""
    cdef Py_ssize_t size = 0
    cdef const char* c_bytes = PyUnicode_AsUTF8AndSize(text, &size)
    return string_view(c_bytes, size)


cdef inline object arguments_module():
    return __import__("xfilter.xpath.arguments", fromlist=["check_query"])


cdef inline string_view query_text(xpath, size_t max_length) except *:
    """Raises QueryError for a query that is too long, or is not valid text."""
    try:
        if isinstance(xpath, str) and <size_t>len(xpath) <= max_length:
            return utf8_of(<str>xpath)
    except UnicodeEncodeError:
        pass
    arguments_module().check_query(xpath, max_length)
    return string_view()


cdef inline int read_namespaces(Arena& arena, Options* options, namespaces) except -1:
    cdef size_t count = 0
    cdef Prefix* prefixes
    if type(namespaces) is not dict:
        arguments_module().check_namespaces(namespaces)
        namespaces = dict(namespaces.items())
    prefixes = allocate_prefixes(arena, len(<dict>namespaces))
    for prefix, uri in (<dict>namespaces).items():
        if not (isinstance(prefix, str) and isinstance(uri, str) and (<str>prefix).isascii() and (<str>uri).isascii()):
            arguments_module().check_namespaces({prefix: uri})
        prefixes[count].prefix = arena.copy(utf8_of(<str>prefix))
        prefixes[count].uri = arena.copy(utf8_of(<str>uri))
        if not is_plain(prefixes[count]):
            arguments_module().check_namespaces({prefix: uri})
        count += 1
    set_namespaces(options[0], prefixes, count)
    return 0


cdef inline int read_options(
    Arena& arena, Options* options, namespaces, bint ignore_namespaces, version, size_t max_depth
) except -1:
    """Checks the arguments of `add`. The namespaces, which may be None, are copied to the arena."""
    options.ignore_namespaces, options.max_depth = ignore_namespaces, max_depth
    if version is None:
        options.version = Version.AUTO
    elif version == "1.0" or version == "2.0":
        options.version = Version.V1 if version == "1.0" else Version.V2
    else:
        arguments_module().check_version(version)
    set_namespaces(options[0], NULL, 0)
    return read_namespaces(arena, options, namespaces) if namespaces else 0
