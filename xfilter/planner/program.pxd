"""A twig as the compiled code reads it. `twig.py` documents each field.

Steps and formulas are numbered from 1, so that 0 means "none". Place 0 is the document node.
"""

from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Span, bytes_of, load


cpdef enum Kind:
    DOCUMENT = 1
    ELEMENT = 2
    ATTRIBUTE = 4
    TEXT = 8
    COMMENT = 16
    INSTRUCTION = 32


cpdef enum Move:
    CHILD
    DESCENDANT
    DESCENDANT_OR_SELF
    SELF
    PARENT
    ANCESTOR
    ANCESTOR_OR_SELF
    FOLLOWING_SIBLING
    PRECEDING_SIBLING
    FOLLOWING
    PRECEDING
    ROOT
    WHOLE


cpdef enum Look:
    STRING
    NUMBER
    PREFIX
    SUBSTRING
    BOUND


cpdef enum Relation:
    # Bits, so that <= is LESS | EQUAL.
    LESS = 1
    EQUAL = 2
    GREATER = 4


cpdef enum Treatment:
    # The index has the rows that pass.
    LOOK_UP
    # Each row is tested, or another algorithm runs.
    FILTER
    # More nodes for the twig.
    BRANCH


cdef enum Form:
    AND
    OR
    NOT
    EXISTS
    FIRST
    MEMBER
    RANGE
    POSITION


cdef struct Place:
    Id anchor
    bint deep
    int kinds
    int name


cdef struct Operand:
    size_t slot
    Look look
    bint negative
    Id place
    Id word


cdef struct Formula:
    Form form
    Treatment treatment
    vector[Id] parts
    Id step
    # The query's words that hold the constants: `size` sorted facts, or one number.
    Id word
    Id size
    int relation
    bint from_last
    bint of_last
    int bit


cdef struct Step:
    Move move
    Id place
    Id next
    vector[Id] predicates
    size_t leading
    size_t counted
    bint among_siblings
    bint joinable
    bint folds
    Id verdict
    # Its part in XSQ's evaluation tree.
    Move reach
    Id levels
    Id link
    bint ordered
    bint output


cdef struct Conjunct:
    vector[Id] words
    vector[Id] present
    bint has_band
    Id band_place
    int levels
    Id low
    Id high


cdef struct Program:
    vector[Place] places
    vector[Operand] operands
    vector[Formula] formulas
    vector[Step] steps
    vector[Id] heads
    size_t words
    vector[Conjunct] trigger
    vector[Id] needs
    vector[Id] evaluation_order
    bint plain
    bint joins
    bint streams
    bint boolean


cdef class Template:
    cdef Program program
    cdef readonly bytes form
    cdef readonly bint ignore_namespaces
    cdef Id id
    cdef size_t uses

    cdef Id load_formula(self, formula) except? 0


cdef inline double number_at(Span words, Id word) noexcept nogil:
    return load[double](bytes_of(words), word * sizeof(Id))


cdef inline bint related(double left, int relation, double right) noexcept nogil:
    """False for NaN, as every comparison but != is."""
    return relation & ((left < right) * LESS | (left == right) * EQUAL | (left > right) * GREATER) != 0
