"""Answers as Python objects."""

from cpython.object cimport PyObject_GenericSetAttr
from libcpp.optional cimport optional
from libcpp.string_view cimport string_view

from xfilter.matching.native cimport Item


cdef object item_node(const Item* item)
cdef object with_fields(object node, list names, size_t first, size_t count, const optional[string_view]* values)
cdef object moved_down(object node, long long lines)
cdef object make_match(object id, object node)
