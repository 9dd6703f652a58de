"""The state that one stream keeps for one shape: a few stacks for each node of its evaluation tree."""

from libcpp.vector cimport vector

from xfilter.engines.stream.buffer cimport Outlet
from xfilter.engines.stream.circuit cimport Signal
from xfilter.native.containers cimport Id
from xfilter.planner.program cimport Step


cdef struct Value:
    # Whether a path selects anything and, on the path of a First, whether its first node passes the test.
    Signal found
    Signal passed


cdef struct Provider:
    # An open element that matched, for later cells that look up to it. On an ancestor axis it includes those above.
    size_t depth
    Value value


cdef struct Slot:
    # An open element that looks down for matches: two gates that they feed.
    size_t depth
    Id found
    Id passed
    # Whether an earlier match was found, if order matters.
    Signal seen


cdef struct Counter:
    size_t depth
    Id tally


cdef struct Stacks:
    Step* step
    int kinds
    vector[Provider] providers
    vector[Slot] slots
    # By predicate.
    vector[vector[Counter]] counters


cdef struct Machine:
    Outlet outlet
    # By step.
    vector[Stacks] stacks


cdef struct Action:
    Machine* machine
    Stacks* stacks
