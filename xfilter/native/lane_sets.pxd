"""Declarations for lane_sets.h, which documents each of them."""

from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Span


cdef extern from "lane_sets.h" namespace "xfilter" nogil:
    cdef cppclass Column:
        vector[double] bounds
        vector[Id] ranks
        void fill(vector[double]& by_lane)
        Id count_below(double number)
        Id count_up_to(double number)

    cdef cppclass LaneSet:
        LaneSet()

        @staticmethod
        LaneSet view(Span lanes, Id width)

        @staticmethod
        LaneSet slice(const Column* column, Id start, Id stop)

        @staticmethod
        LaneSet take(vector[Id]& lanes, Id width)

        bint is_none()
        bint is_all()
        bint is_inverted()
        Span listed()
        Id rank()
        LaneSet inverse(bint wanted)
        LaneSet both(LaneSet other)
        LaneSet either(LaneSet other)
        void list_into(vector[Id]& lanes, Id width)
