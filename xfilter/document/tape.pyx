"""The tape as Python sees it, and its rows as `Node`s. Every engine's answers pass through here."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.unicode cimport PyUnicode_DecodeUTF8

from xfilter.results import Node


cdef extern from "Python.h":
    void untrack "PyObject_GC_UnTrack"(void* instance)
    object allocate "PyType_GenericAlloc"(PyTypeObject* type, Py_ssize_t items)

cdef extern from "structmember.h":
    ctypedef struct PyMemberDef:
        Py_ssize_t offset

    ctypedef struct PyMemberDescrObject:
        PyMemberDef* d_member


cdef list KIND_NAMES = [None] * (INSTRUCTION + 1)
KIND_NAMES[DOCUMENT], KIND_NAMES[ELEMENT], KIND_NAMES[ATTRIBUTE] = "document", "element", "attribute"
KIND_NAMES[TEXT], KIND_NAMES[COMMENT], KIND_NAMES[INSTRUCTION] = "text", "comment", "processing-instruction"

cdef type plain_node = Node
cdef Py_ssize_t KIND_SLOT = slot_of(Node.kind), NAME_SLOT = slot_of(Node.name), TEXT_SLOT = slot_of(Node.text)
cdef Py_ssize_t XML_SLOT = slot_of(Node.xml), LINE_SLOT = slot_of(Node.line)


@cython.final
cdef class Tape:
    """One document's nodes, as numbered rows. Row 0 is the document node."""

    def __cinit__(self):
        self.c = new CTape()
        self.reader = "vector"

    def __dealloc__(self):
        del self.c

    def __len__(self):
        return self.c.size()

    @property
    def has_doctype(self):
        return self.c.has_doctype()

    @property
    def has_html_entity(self):
        return self.c.has_html_entity()

    @property
    def held_bytes(self):
        return self.c.held_bytes()

    @property
    def name_bytes(self):
        return self.c.names().counted_bytes()

    @property
    def has_root(self):
        return self.c.has_root()

    @property
    def innermost(self):
        return self.c.innermost()

    @property
    def depth(self):
        return self.c.depth()

    def clear(self):
        self.c.clear()

    def node(self, row):
        return make_node(self, self.checked(row))

    def kind(self, row):
        return KIND_NAMES[self.c.kind(self.checked(row))]

    def name(self, row):
        return self.name_text(self.c.name(self.checked(row)))

    def local_name(self, row):
        return decoded(self.c.names()[self.c.name(self.checked(row))].local)

    def uri(self, row):
        return decoded(self.c.names()[self.c.name(self.checked(row))].uri)

    def value(self, row):
        return decoded(self.c.value(self.checked(row)))

    def line(self, row):
        return self.c.line(self.checked(row))

    def parent(self, row):
        cdef Row parent = self.c.parent(self.checked(row))
        return None if parent == NO_ROW else parent

    def end(self, row):
        """The last row inside it, or None while it is open."""
        cdef Row end = self.c.end(self.checked(row))
        return None if end == OPEN else end

    def in_scope(self, row):
        cdef vector[Binding] bindings
        self.c.in_scope(self.checked(row), bindings)
        return [(decoded(bindings[index].prefix), decoded(bindings[index].uri)) for index in range(bindings.size())]

    def element_with_id(self, str id not None):
        cdef bytes data = id.encode()
        cdef Row row = self.c.element_with_id(Text(data, len(data)))
        return None if row == NO_ROW else row

    def keep_only(self, rows):
        """Their new numbers, in ascending order."""
        cdef vector[Row] c_rows = [self.checked(row) for row in sorted(set(rows))]
        self.c.keep_only(RowSpan(c_rows.data(), c_rows.size()))
        return c_rows

    cdef Row checked(self, Py_ssize_t row) except? 0:
        if not 0 <= row < self.c.size():
            raise IndexError(f"the tape has no row {row}")
        return row

    cdef str name_text(self, NameId name):
        if self.name_texts is None or self.generation != self.c.names().generation():
            self.name_texts, self.generation = [], self.c.names().generation()
        if name >= len(self.name_texts):
            self.name_texts += [None] * (name + 1 - len(self.name_texts))
        if self.name_texts[name] is None:
            self.name_texts[name] = decoded(self.c.names()[name].qualified)
        return <str>self.name_texts[name]


cdef str decoded(Text text):
    return <str>PyUnicode_DecodeUTF8(text.data(), text.size(), NULL)


cdef Py_ssize_t slot_of(object descriptor) noexcept:
    return (<PyMemberDescrObject*><PyObject*>descriptor).d_member.offset


cdef inline void fill(object node, Py_ssize_t slot, object value) noexcept:
    Py_INCREF(value)
    (<PyObject**>(<char*><PyObject*>node + slot))[0] = <PyObject*>value


cdef object make_node(Tape tape, Row row):
    return make_node_as(plain_node, tape, row)


cdef object make_node_as(type node_class, Tape tape, Row row):
    """`Node` or a subclass, whose own slots are left to the caller."""
    cdef Kind kind = tape.c.kind(row)
    cdef Text value = tape.c.value(row), markup = tape.c.markup(row)
    text = decoded(value)
    xml = text if kind == TEXT and markup.size() == value.size() else decoded(markup)
    # A frozen dataclass's own __init__ would cost more than all the rest.
    node = allocate(<PyTypeObject*>node_class, 0)
    # Plain immutable data is in no cycle, so the collector need not visit it.
    untrack(<void*>node)
    fill(node, KIND_SLOT, KIND_NAMES[kind])
    fill(node, NAME_SLOT, tape.name_text(tape.c.name(row)))
    fill(node, TEXT_SLOT, text)
    fill(node, XML_SLOT, xml)
    fill(node, LINE_SLOT, tape.c.line(row))
    return node
