"""Sentences about a query that is valid, but surely not what was meant."""

from libc.stdint cimport SIZE_MAX
from libcpp.string cimport string
from libcpp.string_view cimport string_view
from libcpp.vector cimport vector

from xfilter.xpath.binding cimport Arena, Expr, Options, parsed, query_text, raise_refusal, read_options


cdef extern from "xfilter/xpath/warnings.h" nogil:
    vector[string] c_warnings "xfilter::xpath::warnings"(string_view, const Expr&, const Options&) except +raise_refusal


def warnings(xpath, namespaces=None, bint ignore_namespaces=False, version=None):
    """Each ends with `Write: ` and the query that works. Raises `QueryError` for a query that is not valid."""
    cdef Arena arena
    cdef Options options
    cdef string_view text = query_text(xpath, SIZE_MAX)
    read_options(arena, &options, namespaces, ignore_namespaces, version, SIZE_MAX)
    cdef vector[string] sentences = c_warnings(text, parsed(arena, text, options)[0], options)
    return [sentences[index].c_str().decode() for index in range(sentences.size())]
