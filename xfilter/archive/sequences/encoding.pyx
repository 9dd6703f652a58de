"""Split a document's tape into its shape and its values, in one walk.

Every node's string-value is posted with the node's number, which is its row, so equality is exact on mixed content
too. An element whose only child is text shares that child's posting, and the document node shares the root's.
"""

cimport cython
from libc.math cimport isnan
from libc.stdint cimport uint32_t, uint64_t
from libcpp.string cimport string
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from xfilter.archive.index.blocks cimport Posting, Postings
from xfilter.archive.sequences.shape cimport (
    ATTRIBUTE, DOCUMENT, ELEMENT, END_ITEM, INSTRUCTION, TEXT, Label, Node, Shape
)
from xfilter.archive.sequences.symbols cimport (
    Fingerprint, Symbols, concatenate, empty_fingerprint, is_plain_integer, text_symbol, unread_number_symbol
)
from xfilter.archive.varints cimport write_varint
from xfilter.document.tape cimport CTape, Name, Row, Tape, Text

cdef extern from "xfilter/engines/tree/evaluator.h" namespace "xfilter::tree" nogil:
    double to_number(Text)

cdef enum:
    # Reading every enclosing element's text as a number would cost the depth times the size.
    LONGEST_NUMBER = 256


cdef struct Meaning:
    # Of one of the tape's names, in this shape.
    uint32_t item
    uint32_t kind
    uint32_t tag


cdef struct OpenElement:
    Row row
    uint32_t tag
    size_t text_start
    Fingerprint value


def encode(Tape tape not None, Symbols symbols not None):
    """The document's stored shape, and the postings of its values."""
    cdef Encoder encoder = Encoder(tape, symbols)
    encoder.label_names()
    with nogil:
        encoder.walk()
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
        if label.kind & (ELEMENT | ATTRIBUTE) and seen.insert(<uint64_t>node.label << 32 | parent_label).second:
            tag = symbols.tag(shape.strings[shape.labels[parent_label].local])
            names.items.push_back(
                Posting(symbols.name_symbol(shape.strings[label.local], label.kind == ATTRIBUTE), tag, number, 0)
            )
    return names


cdef inline bint starts_like_number(Text text) noexcept nogil:
    cdef size_t index
    for index in range(<size_t>LONGEST_NUMBER):
        if text.data()[index] not in b"0123456789.eE+- \t\r\n":
            return False
    return True


@cython.final
cdef class Encoder:
    cdef CTape* tape  # the caller's
    cdef Symbols symbols
    cdef Postings values
    # Each is numbered in the order of first use, so that documents of one shape give the same bytes.
    cdef dict strings, labels
    cdef vector[Meaning] meanings
    cdef string items
    cdef vector[OpenElement] stack
    # All text so far. An element's string-value is a stretch of it.
    cdef string text

    def __init__(self, Tape tape, Symbols symbols):
        self.tape = tape.c
        self.symbols = symbols
        self.values = Postings()
        self.strings, self.labels = {b"": 0}, {}

    cdef int label_names(self) except -1:
        cdef Row row
        self.meanings.resize(self.tape.names().size())
        for row in range(self.tape.size()):
            if self.meanings[self.tape.name(row)].item == END_ITEM:
                self.meanings[self.tape.name(row)] = self.meaning_of(self.tape.names()[self.tape.name(row)])
        return 0

    cdef Meaning meaning_of(self, Name name) except *:
        # The tape's kinds have the values that the file stores, which its tests hold them to.
        cdef uint32_t kind = name.kind
        cdef Text local = name.local if kind & (ELEMENT | ATTRIBUTE | INSTRUCTION) else Text("", 0)
        local_number = self.number_of(local)
        label = (kind, self.number_of(name.uri), local_number)
        return Meaning(self.labels.setdefault(label, len(self.labels) + 1), kind, self.symbols.tag(local))

    cdef object number_of(self, Text text):
        return self.strings.setdefault(text.data()[:text.size()], len(self.strings)) if text.size() else 0

    cdef int walk(self) except -1 nogil:
        cdef Row row
        cdef Meaning meaning
        for row in range(self.tape.size()):
            meaning = self.meanings[self.tape.name(row)]
            write_varint(self.items, meaning.item)
            if meaning.kind & (DOCUMENT | ELEMENT):
                self.stack.push_back(OpenElement(row, meaning.tag, self.text.size(), empty_fingerprint()))
            else:
                self.add_leaf(row, meaning)
            while self.stack.size() > 1 and self.tape.end(self.stack.back().row) == row:
                self.end_element(row)
        return write_varint(self.items, END_ITEM)

    cdef int add_leaf(self, Row row, Meaning meaning) except -1 nogil:
        cdef OpenElement* parent = &self.stack.back()
        cdef Text value = self.tape.value(row)
        cdef uint32_t tag = meaning.tag if meaning.kind & (ATTRIBUTE | INSTRUCTION) else parent.tag
        cdef Fingerprint fingerprint = self.symbols.fingerprint(value)
        self.post(text_symbol(fingerprint), tag, row)
        self.post_number(value, tag, row)
        if meaning.kind == TEXT:
            self.text.append(value.data(), value.size())
            parent.value = concatenate(parent.value, fingerprint)
        return 0

    cdef int end_element(self, Row last) except -1 nogil:
        cdef OpenElement element = self.stack.back()
        cdef Text value = Text(self.text.data() + element.text_start, self.text.size() - element.text_start)
        write_varint(self.items, END_ITEM)
        self.stack.pop_back()
        self.stack.back().value = concatenate(self.stack.back().value, element.value)
        if self.has_only_text(element.row, last):
            return 0
        self.post(text_symbol(element.value), element.tag, element.row)
        if value.size() <= LONGEST_NUMBER:
            self.post_number(value, element.tag, element.row)
        elif starts_like_number(value):
            self.post(unread_number_symbol(), element.tag, element.row)
        return 0

    cdef bint has_only_text(self, Row element, Row last) noexcept nogil:
        if self.kind_of(last) != TEXT or self.tape.parent(last) != element:
            return False
        return last - 1 == element or (self.kind_of(last - 1) == ATTRIBUTE and self.tape.parent(last - 1) == element)

    cdef uint32_t kind_of(self, Row row) noexcept nogil:
        return self.meanings[self.tape.name(row)].kind

    cdef int post_number(self, Text value, uint32_t tag, Row row) except -1 nogil:
        cdef double number = to_number(value)
        if not isnan(number) and not is_plain_integer(value):
            self.post(self.symbols.number_symbol(number), tag, row)
        return 0

    cdef int post(self, uint64_t symbol, uint32_t tag, Row row) except -1 nogil:
        self.values.items.push_back(Posting(symbol, tag, row, 0))
        return 0

    cdef bytes stored_shape(self):
        cdef string out
        cdef bytes text
        write_varint(out, len(self.strings))
        for text in self.strings:
            write_varint(out, len(text))
            out.append(<const char*>text, <size_t>len(text))
        write_varint(out, len(self.labels))
        for label in self.labels:
            for number in label:
                write_varint(out, number)
        return out.append(self.items)
