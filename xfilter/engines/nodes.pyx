"""From libxml2's nodes to `Node`s. Every engine's answers pass through here, so they are spelled alike.

The markup is written here and not by lxml, which would need a proxy and a copy of each element, and the interpreter.
"""

cimport cython
from cpython.object cimport PyObject_GenericSetAttr
from libc.string cimport strcmp, strcspn
from lxml.includes.tree cimport xmlNs

from xfilter.document.marks cimport line_of
from xfilter.index.values cimport append_text, kind_of
from xfilter.native.containers cimport c_text, decode, text_of
from xfilter.planner.program cimport ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, TEXT

from xfilter.results import Match, Node


cdef extern from "Python.h":
    void untrack "PyObject_GC_UnTrack"(void* instance)


cdef dict KIND_NAMES = {
    DOCUMENT: "document", ELEMENT: "element", ATTRIBUTE: "attribute", TEXT: "text", COMMENT: "comment",
    INSTRUCTION: "processing-instruction",
}
cdef object new_object = object.__new__
cdef object new_tuple = tuple.__new__
cdef object node_class = Node
cdef object match_class = Match
cdef const char* IN_TEXT = b"&<>\r"
cdef const char* IN_QUOTES = b'&<>\r\n\t"'

TRUE = Node("value", "", "true", "true", None)


cdef const char* escape_for(char byte) noexcept nogil:
    if byte in b"&<>":
        return b"&amp;" if byte == c"&" else b"&lt;" if byte == c"<" else b"&gt;"
    return b"&quot;" if byte == c'"' else b"&#13;" if byte == c"\r" else b"&#10;" if byte == c"\n" else b"&#9;"


cdef void write_escaped(string& out, const void* content, const char* special) noexcept nogil:
    cdef const char* text = c_text(content).bytes if content == NULL else <const char*>content
    cdef size_t offset = 0, plain
    while True:
        plain = strcspn(&text[offset], special)
        out.append(&text[offset], plain)
        offset += plain
        if not text[offset]:
            return
        out.append(escape_for(text[offset]))
        offset += 1


cdef inline void write_name(string& out, xmlNode* c_node) noexcept nogil:
    if kind_of(c_node) != INSTRUCTION and c_node.ns != NULL and c_node.ns.prefix != NULL:
        out.append(<const char*>c_node.ns.prefix)
        out.push_back(c":")
    out.append(<const char*>c_node.name)


cdef void write_declaration(string& out, xmlNs* c_ns) noexcept nogil:
    out.append(b" xmlns:" if c_ns.prefix != NULL else b" xmlns")
    out.append(c_text(c_ns.prefix).bytes)
    out.append(b'="')
    write_escaped(out, c_ns.href, IN_QUOTES)
    out.push_back(c'"')


cdef void write_declarations(string& out, xmlNode* c_element, bint inherited_too) noexcept nogil:
    """All that are in scope, since a prefix may also be used in text, as in xsi:type="p:name"."""
    cdef vector[const char*] nearer
    cdef xmlNode* c_holder = c_element
    cdef const char* prefix
    cdef size_t index, shadowing
    cdef xmlNs* c_ns
    while c_holder != NULL and kind_of(c_holder) == ELEMENT:
        c_ns, shadowing = c_holder.nsDef, nearer.size()
        while c_ns != NULL:
            prefix, index = c_text(c_ns.prefix).bytes, 0
            while index < shadowing and strcmp(nearer[index], prefix):
                index += 1
            if index == shadowing:
                nearer.push_back(prefix)
                if c_holder == c_element or c_text(c_ns.href).size:
                    write_declaration(out, c_ns)
            c_ns = c_ns.next
        c_holder = c_holder.parent if inherited_too else NULL


cdef void write_attribute(string& out, xmlNode* c_attribute) noexcept nogil:
    cdef xmlNode* c_text_node = c_attribute.children
    write_name(out, c_attribute)
    out.append(b'="')
    while c_text_node != NULL:
        write_escaped(out, c_text_node.content, IN_QUOTES)
        c_text_node = c_text_node.next
    out.push_back(c'"')


cdef void write_children(string& out, xmlNode* c_parent) noexcept nogil:
    cdef xmlNode* c_child = c_parent.children
    while c_child != NULL:
        write_node(out, c_child, False)
        c_child = c_child.next


cdef void write_element(string& out, xmlNode* c_element, bint alone) noexcept nogil:
    cdef xmlNode* c_attribute = <xmlNode*>c_element.properties
    out.push_back(c"<")
    write_name(out, c_element)
    write_declarations(out, c_element, alone)
    while c_attribute != NULL:
        out.push_back(c" ")
        write_attribute(out, c_attribute)
        c_attribute = c_attribute.next
    if c_element.children == NULL:
        out.append(b"/>", 2)
        return
    out.push_back(c">")
    write_children(out, c_element)
    out.append(b"</", 2)
    write_name(out, c_element)
    out.push_back(c">")


cdef void write_node(string& out, xmlNode* c_node, bint alone) noexcept nogil:
    cdef int kind = kind_of(c_node)
    if kind == ELEMENT:
        write_element(out, c_node, alone)
    elif kind == TEXT:
        write_escaped(out, c_node.content, IN_TEXT)
    elif kind == ATTRIBUTE:
        write_attribute(out, c_node)
    elif kind == COMMENT:
        out.append(b"<!--").append(c_text(c_node.content).bytes).append(b"-->")
    elif kind == INSTRUCTION:
        out.append(b"<?").append(<const char*>c_node.name).append(b" " if c_text(c_node.content).size else b"")
        out.append(c_text(c_node.content).bytes).append(b"?>")
    elif kind == DOCUMENT:
        write_children(out, c_node)


cdef void copy_node(xmlNode* c_node, Copy* copy) noexcept nogil:
    copy.kind = kind_of(c_node)
    copy.line = 1 if copy.kind == DOCUMENT else line_of(c_node.parent if copy.kind & (ATTRIBUTE | TEXT) else c_node)
    copy.name.clear()
    copy.text.clear()
    copy.xml.clear()
    if copy.kind & (ELEMENT | ATTRIBUTE | INSTRUCTION):
        write_name(copy.name, c_node)
    if copy.kind & (TEXT | COMMENT | INSTRUCTION):
        copy.text.append(c_text(c_node.content).bytes)
    else:
        append_text(c_node, copy.text)
    write_node(copy.xml, c_node, True)


cdef object make_node(Copy* copy):
    # A frozen dataclass's own __init__ would cost more than all the rest.
    node = new_object(node_class)
    PyObject_GenericSetAttr(node, "kind", KIND_NAMES[copy.kind])
    PyObject_GenericSetAttr(node, "name", decode(text_of(copy.name)))
    PyObject_GenericSetAttr(node, "text", decode(text_of(copy.text)))
    PyObject_GenericSetAttr(node, "xml", decode(text_of(copy.xml)))
    PyObject_GenericSetAttr(node, "line", copy.line)
    # Plain immutable data is in no cycle, so the collector need not visit it.
    untrack(<void*>node)
    return node


cdef object make_match(object id, object node):
    match = new_tuple(match_class, (id, node))
    untrack(<void*>match)
    return match


cdef object node_of(xmlNode* c_node):
    cdef Copy copy
    copy_node(c_node, &copy)
    return make_node(&copy)


def hide_document_type(_Element root not None):
    """libxml2's `following` axis would enter it and select the text of entities. The document still owns it."""
    cdef xmlNode* c_type = <xmlNode*>root._c_node.doc.intSubset
    if c_type != NULL and c_type.prev != NULL:
        c_type.prev.next, c_type.next.prev = c_type.next, c_type.prev
        c_type.prev = c_type.next = NULL


def element_node(_Element element not None):
    """Also for a comment or a processing instruction."""
    return node_of(element._c_node)


def document_node(_Element root not None):
    return node_of(<xmlNode*>root._c_node.doc)


def attribute_node(_Element element not None, Py_ssize_t index):
    cdef xmlNode* c_attribute = <xmlNode*>element._c_node.properties
    for _ in range(index):
        c_attribute = c_attribute.next
    return node_of(c_attribute)


def text_node(_Element element not None, bint is_tail):
    return node_of(element._c_node.next if is_tail else element._c_node.children)


@cython.final
cdef class Selected:
    """The nodes that a query selects, still in their tree, which this keeps alive."""

    def __len__(self):
        return self.c_nodes.size()

    def orders(self):
        """Numbers that sort the nodes of all queries into document order."""
        return self.rows

    def nodes(self, dict made not None):
        """Lazily. `made` remembers them, since many queries select the same ones."""
        cdef size_t index
        for index in range(self.c_nodes.size()):
            address = <size_t>self.c_nodes[index]
            node = TRUE if self.boolean else made.get(address)
            if node is None:
                node = made[address] = node_of(self.c_nodes[index])
            yield node
