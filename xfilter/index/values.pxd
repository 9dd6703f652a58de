"""libxml2's nodes as XPath sees them: their kinds and their string-values."""

from libcpp.string cimport string
from lxml.includes cimport tree
from lxml.includes.tree cimport xmlNode

from xfilter.native.containers cimport Text, c_text, text_of
from xfilter.planner.program cimport ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, TEXT


cdef inline int kind_of(xmlNode* c_node) noexcept nogil:
    """0 for what XPath does not see, such as the DTD."""
    if c_node.type == tree.XML_ELEMENT_NODE:
        return ELEMENT
    if c_node.type == tree.XML_TEXT_NODE or c_node.type == tree.XML_CDATA_SECTION_NODE:
        return TEXT
    if c_node.type == tree.XML_ATTRIBUTE_NODE:
        return ATTRIBUTE
    if c_node.type == tree.XML_COMMENT_NODE:
        return COMMENT
    if c_node.type == tree.XML_PI_NODE:
        return INSTRUCTION
    return DOCUMENT if c_node.type == tree.XML_DOCUMENT_NODE else 0


cdef inline void append_text(xmlNode* c_parent, string& text) noexcept nogil:
    cdef xmlNode* c_node = c_parent.children
    while c_node != NULL:
        if c_node.type == tree.XML_ELEMENT_NODE:
            append_text(c_node, text)
        elif kind_of(c_node) == TEXT and c_node.content != NULL:
            text.append(<const char*>c_node.content)
        c_node = c_node.next


cdef inline xmlNode* only_piece(xmlNode* c_node) noexcept nogil:
    """The node whose content is this one's whole value, if there is one."""
    if kind_of(c_node) & (TEXT | COMMENT | INSTRUCTION):
        return c_node
    if c_node.children != NULL and c_node.children.next == NULL and c_node.children.type == tree.XML_TEXT_NODE:
        return c_node.children
    return NULL


cdef inline Text string_value(xmlNode* c_node, string& scratch) noexcept nogil:
    """A view of the tree, or of `scratch` if the text is in several pieces."""
    if only_piece(c_node) != NULL:
        return c_text(only_piece(c_node).content)
    scratch.clear()
    append_text(c_node, scratch)
    return text_of(scratch)
