from libcpp.vector cimport vector

from xfilter.engines.joins.run cimport Run
from xfilter.native.containers cimport Span


cdef struct ChainStep:
    Span rows
    bint child_edge
    # Whether the rest of the chain must be absent below it.
    bint negative


cdef Span satisfying_chain(Run run, vector[ChainStep]& chain) noexcept nogil
