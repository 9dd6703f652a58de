"""Split a parsed document into its shape and its values, in one walk.

Every node's string-value is posted with the node's number, so equality is exact on mixed content too. An element
whose only child is text shares that child's posting, and the document node shares the root's.
"""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport uint32_t, uint64_t
from libcpp.string cimport string
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector
from lxml.includes cimport tree
from lxml.includes.etreepublic cimport _Element, import_lxml__etree

from xfilter.archive.index.blocks cimport Posting, Postings
from xfilter.archive.sequences.shape cimport (
    ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, END_ITEM, INSTRUCTION, TEXT, Kind, Label, Node, Shape
)
from xfilter.archive.sequences.symbols cimport (
    Fingerprint, Symbols, concatenate, empty_fingerprint, is_plain_integer, text_symbol, unread_number_symbol
)
from xfilter.archive.varints cimport write_varint
from xfilter.native.containers cimport Id, IdTable, Probe, Text, c_text, hash_text, pack, same_text, subtext, text_of
from xfilter.xpath.numbers cimport to_number

import_lxml__etree()

cdef enum:
    # Reading every enclosing element's text as a number would cost the depth times the size.
    LONGEST_NUMBER = 256


cdef struct Name:
    Text text
    uint32_t tag


cdef struct OpenElement:
    uint32_t number
    uint32_t tag
    size_t text_start
    Fingerprint value


def encode(_Element root not None, Symbols symbols not None):
    """The document's stored shape, and the postings of its values."""
    cdef Encoder encoder = Encoder(symbols)
    cdef tree.xmlNode* c_document = <tree.xmlNode*>root._c_node.doc
    with nogil:
        encoder.walk(c_document)
    return encoder.stored_shape(), encoder.values


def names_of(Shape shape not None, Symbols symbols not None):
    """A posting for the first element or attribute of each name under each parent's name."""
    cdef Postings names = Postings()
    cdef unordered_set[uint64_t] seen
    cdef Node node
    cdef Label label
    cdef uint32_t number, parent_label, tag
    for number in range(1, shape.nodes.size()):
        node = shape.nodes[number]
        label, parent_label = shape.labels[node.label], shape.nodes[node.parent].label
        if label.kind & (ELEMENT | ATTRIBUTE) and seen.insert(pack(node.label, parent_label)).second:
            tag = symbols.tag(shape.strings[shape.labels[parent_label].local])
            names.items.push_back(
                Posting(symbols.name_symbol(shape.strings[label.local], label.kind == ATTRIBUTE), tag, number, 0)
            )
    return names


cdef inline bint is_text(tree.xmlNode* c_node) noexcept nogil:
    return c_node.type == tree.XML_TEXT_NODE or c_node.type == tree.XML_CDATA_SECTION_NODE


cdef inline bint starts_like_number(Text text) noexcept nogil:
    cdef size_t index
    for index in range(<size_t>LONGEST_NUMBER):
        if text.bytes[index] not in b"0123456789.eE+- \t\r\n":
            return False
    return True


@cython.final
cdef class Encoder:
    cdef Symbols symbols
    cdef Postings values
    cdef vector[Name] names
    cdef IdTable name_ids
    cdef vector[Label] labels
    cdef unordered_map[uint64_t, uint32_t] label_items
    cdef string items
    cdef uint32_t numbered
    cdef vector[OpenElement] stack
    # All text so far. An element's string-value is a stretch of it.
    cdef string text

    def __init__(self, Symbols symbols):
        self.symbols = symbols
        self.values = Postings()
        self.intern(NULL)

    cdef void walk(self, tree.xmlNode* c_document) noexcept nogil:
        cdef tree.xmlNode* c_node = c_document.children
        self.open(self.start_item(DOCUMENT, 0, 0), 0)
        while c_node != c_document:
            if c_node.type == tree.XML_ELEMENT_NODE:
                self.start_element(c_node)
                if c_node.children != NULL:
                    c_node = c_node.children
                    continue
                self.end_element(c_node)
            else:
                self.leaf(c_node)
            while c_node != c_document and c_node.next == NULL:
                c_node = c_node.parent
                if c_node != c_document:
                    self.end_element(c_node)
            if c_node != c_document:
                c_node = c_node.next
        write_varint(self.items, END_ITEM)

    cdef void open(self, uint32_t number, uint32_t local) noexcept nogil:
        self.stack.push_back(OpenElement(number, self.names[local].tag, self.text.size(), empty_fingerprint()))

    cdef void start_element(self, tree.xmlNode* c_element) noexcept nogil:
        cdef uint32_t local = self.intern(c_element.name)
        cdef tree.xmlAttr* c_attribute = c_element.properties
        self.open(self.start_item(ELEMENT, self.intern_uri(c_element.ns), local), local)
        while c_attribute != NULL:
            self.attribute(c_attribute)
            c_attribute = c_attribute.next

    cdef void end_element(self, tree.xmlNode* c_element) noexcept nogil:
        cdef OpenElement element = self.stack.back()
        cdef Text value = subtext(text_of(self.text), element.text_start, self.text.size())
        write_varint(self.items, END_ITEM)
        self.stack.pop_back()
        self.stack.back().value = concatenate(self.stack.back().value, element.value)
        if c_element.children != NULL and c_element.children.next == NULL and is_text(c_element.children):
            return
        self.post(text_symbol(element.value), element.tag, element.number)
        if value.size <= LONGEST_NUMBER:
            self.post_number(value, element.tag, element.number)
        elif starts_like_number(value):
            self.post(unread_number_symbol(), element.tag, element.number)

    cdef void attribute(self, tree.xmlAttr* c_attribute) noexcept nogil:
        cdef uint32_t local = self.intern(c_attribute.name)
        cdef uint32_t number = self.start_item(ATTRIBUTE, self.intern_uri(c_attribute.ns), local)
        cdef tree.xmlNode* c_part = c_attribute.children
        cdef string value
        while c_part != NULL:
            if c_part.content != NULL:
                value.append(<const char*>c_part.content)
            c_part = c_part.next
        self.post_value(text_of(value), self.names[local].tag, number)

    cdef void leaf(self, tree.xmlNode* c_node) noexcept nogil:
        cdef OpenElement* parent = &self.stack.back()
        cdef uint32_t target
        cdef Text value
        if is_text(c_node):
            value = c_text(c_node.content)
            self.text.append(value.bytes, value.size)
            parent.value = concatenate(parent.value, self.post_value(value, parent.tag, self.start_item(TEXT, 0, 0)))
        elif c_node.type == tree.XML_COMMENT_NODE:
            self.post_value(c_text(c_node.content), parent.tag, self.start_item(COMMENT, 0, 0))
        elif c_node.type == tree.XML_PI_NODE:
            target = self.intern(c_node.name)
            self.post_value(c_text(c_node.content), self.names[target].tag, self.start_item(INSTRUCTION, 0, target))

    cdef Fingerprint post_value(self, Text value, uint32_t tag, uint32_t node) noexcept nogil:
        cdef Fingerprint fingerprint = self.symbols.fingerprint(value)
        self.post(text_symbol(fingerprint), tag, node)
        self.post_number(value, tag, node)
        return fingerprint

    cdef void post_number(self, Text value, uint32_t tag, uint32_t node) noexcept nogil:
        cdef double number = to_number(value)
        if not isnan(number) and not is_plain_integer(value):
            self.post(self.symbols.number_symbol(number), tag, node)

    cdef void post(self, uint64_t symbol, uint32_t tag, uint32_t node) noexcept nogil:
        self.values.items.push_back(Posting(symbol, tag, node, 0))

    cdef uint32_t start_item(self, Kind kind, uint32_t uri, uint32_t local) noexcept nogil:
        """Write a node's start item, and give its number."""
        # Kinds are single bits below 64, which leaves 29 bits for each name.
        cdef uint32_t* item = &self.label_items[<uint64_t>kind << 58 | <uint64_t>uri << 29 | local]
        if item[0] == END_ITEM:
            self.labels.push_back(Label(kind, uri, local))
            item[0] = self.labels.size()
        write_varint(self.items, item[0])
        self.numbered += 1
        return self.numbered - 1

    cdef uint32_t intern_uri(self, tree.xmlNs* c_namespace) noexcept nogil:
        return 0 if c_namespace == NULL else self.intern(c_namespace.href)

    cdef uint32_t intern(self, const void* c_name) noexcept nogil:
        cdef Text text = c_text(c_name)
        cdef uint32_t hash = hash_text(text)
        cdef Probe probe = self.name_ids.probe(hash)
        cdef Id id = self.name_ids.next(&probe)
        while id and not same_text(self.names[id - 1].text, text):
            id = self.name_ids.next(&probe)
        if not id:
            self.names.push_back(Name(text, self.symbols.tag(text)))
            id = self.names.size()
            self.name_ids.insert(hash, id)
        return id - 1

    cdef bytes stored_shape(self):
        cdef string out
        cdef Name name
        cdef Label label
        write_varint(out, self.names.size())
        for name in self.names:
            write_varint(out, name.text.size)
            out.append(name.text.bytes, name.text.size)
        write_varint(out, self.labels.size())
        for label in self.labels:
            write_varint(out, label.kind)
            write_varint(out, label.uri)
            write_varint(out, label.local)
        return out.append(self.items)
