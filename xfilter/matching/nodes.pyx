"""Answers as Python objects, beyond the plain nodes that a tape makes."""

from html import escape

from xfilter.matching.native cimport VALUE_ITEM
from xfilter.matching.registry cimport text_of

from xfilter.results import Fields, Match, Node, NodeWithFields


cdef extern from "Python.h":
    void untrack "PyObject_GC_UnTrack"(void* instance)


cdef object new_object = object.__new__
cdef object new_tuple = tuple.__new__
cdef object match_class = Match

TRUE = Node("value", "", "true", "true", None)


cdef object item_node(const Item* item):
    """Of a value or a namespace node."""
    name, text = text_of(item.name), text_of(item.text)
    if item.sort == VALUE_ITEM:
        return Node("value", "", text, escape(text, quote=False).replace("\r", "&#13;"), None)
    return Node("namespace", name, text, f'xmlns{":" + name if name else ""}="{escape(text)}"', None)


cdef object with_fields(object node, list names, size_t first, size_t count, const optional[string_view]* values):
    cdef optional[string_view] value
    cdef dict fields = {}
    cdef size_t index
    for index in range(count):
        value = values[index]
        fields[names[first + index]] = text_of(value.value()) if value.has_value() else None
    # A frozen dataclass's own __init__ would cost more than all the rest.
    extended = new_object(NodeWithFields)
    for name in ("kind", "name", "text", "xml", "line"):
        PyObject_GenericSetAttr(extended, name, getattr(node, name))
    PyObject_GenericSetAttr(extended, "fields", Fields(fields))
    return extended


cdef object moved_down(object node, long long lines):
    """Changes the line of a node that nobody has seen yet."""
    if lines:
        PyObject_GenericSetAttr(node, "line", node.line + lines)
    return node


cdef object make_match(object id, object node):
    match = new_tuple(match_class, (id, node))
    # It is in no cycle, so the collector need not visit it.
    untrack(<void*>match)
    return match
