"""From lxml's trees to the tape. This is the only code that reads libxml2's nodes, as lxml's C API declares them."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport strchr, strlen
from libcpp.algorithm cimport count
from libcpp.string cimport string
from libcpp.vector cimport vector
from lxml.includes cimport etreepublic, tree
from lxml.includes.tree cimport const_xmlChar, xmlAttr, xmlNode, xmlNs

from xfilter.document.fallback.runs cimport EMPTY_TAG, END_TAG, LEAF, REFERENCE, Run, Token
from xfilter.document.tape cimport Binding, Row, Tape, TapeBuilder, Text

from xfilter.document.fallback.controls import restore_controls
from xfilter.document.fallback.scopes import Scopes
from xfilter.document.vocabulary import guess_namespace

etreepublic.import_lxml__etree()

cdef dict ATTRIBUTE_TYPES = {tree.XML_ATTRIBUTE_CDATA: b"CDATA", tree.XML_ATTRIBUTE_ID: b"ID"}


@cython.final
cdef class Copier:
    """Walks a run's tokens and its tree together: the tokens give lines and end tags, and the tree all else."""

    cdef Tape tape
    cdef TapeBuilder* builder
    cdef size_t max_depth
    cdef xmlNode* c_parent
    cdef xmlNode* c_next
    cdef string qualified
    cdef size_t declaring_depth  # of the innermost open element that declares a namespace
    cdef readonly object scopes
    cdef public set id_attributes  # pairs of an element's name and an attribute's
    cdef public bint has_controls  # whether this run's values hold escaped control characters
    cdef readonly bint has_guessed
    cdef readonly size_t attribute_bytes  # of the last run

    def __cinit__(self, Tape tape not None, size_t max_depth):
        self.tape = tape
        self.builder = new TapeBuilder(tape.c[0])
        self.max_depth = max_depth
        self.scopes = Scopes()
        self.enter_open_elements()

    def __dealloc__(self):
        del self.builder

    def add_doctype(self):
        self.builder.doctype()

    def finish(self):
        self.builder.finish()

    def copy(self, etreepublic._Element root not None, Py_ssize_t replayed, Run run not None, uint64_t line,
             outline_of):
        """Add the run's nodes. Stops at a token that nests too deeply, and returns the offset of its end."""
        cdef const char* c_text = run.text
        cdef size_t start = 0
        cdef Token token
        cdef uint8_t token_type
        self.go_to_start(root._c_node, replayed, run.starts_with_element)
        self.attribute_bytes = 0
        for token in run.tokens:
            line += count(c_text + start, c_text + token.end, c"\n")
            start = token.end
            if token.type != REFERENCE:
                if not self.copy_node(token.type, line):
                    return token.end
                continue
            for token_type in <bytes?>outline_of(run.entity_name(token)):
                if not self.copy_node(token_type, line):
                    return token.end
        self.copy_text()
        return None

    cdef int enter_open_elements(self) except -1:
        cdef vector[Binding] bindings
        cdef Row row = self.tape.c.innermost()
        rows = []
        while row:
            rows.append(row)
            row = self.tape.c.parent(row)
        for depth, row in enumerate(reversed(rows), 1):
            bindings.clear()
            self.tape.c.declared_on(row, bindings)
            for index in range(bindings.size()):
                self.scopes.declare(depth, as_bytes(bindings[index].prefix), as_bytes(bindings[index].uri))
                self.declaring_depth = depth
        return 0

    cdef void go_to_start(self, xmlNode* c_root, Py_ssize_t replayed, bint starts_with_element) noexcept:
        self.c_parent = c_root.parent
        if replayed == 0 and not starts_with_element:
            # The root only stands in, before the run or after it.
            self.c_next = c_root.next if self.tape.c.has_root() else c_root.doc.children
            if self.c_next != NULL and self.c_next.type == tree.XML_DTD_NODE:
                self.c_next = self.c_next.next
            return
        self.c_next = c_root
        for _ in range(replayed):
            self.c_parent, self.c_next = self.c_next, self.c_next.children

    cdef int copy_text(self) except -1:
        while self.c_next != NULL and self.c_next.type == tree.XML_TEXT_NODE:
            if self.has_controls:
                value = restore_controls(<bytes>self.c_next.content)
                self.builder.text(view(value))
            else:
                self.builder.text(text_of(self.c_next.content))
            self.c_next = self.c_next.next
        return 0

    cdef bint copy_node(self, uint8_t token_type, uint64_t line) except -1:
        self.copy_text()
        cdef xmlNode* c_node = self.c_next
        if token_type == END_TAG:
            self.close()
            return True
        if c_node == NULL or (token_type == LEAF) == (c_node.type == tree.XML_ELEMENT_NODE):
            raise AssertionError(f"the splitter and libxml2 disagree on line {line}")
        self.c_next = c_node.next
        if c_node.type == tree.XML_COMMENT_NODE:
            self.builder.comment(text_of(c_node.content), line)
        elif c_node.type == tree.XML_PI_NODE:
            self.builder.instruction(text_of(c_node.name), text_of(c_node.content), line)
        elif self.tape.c.depth() >= self.max_depth:
            return False
        else:
            self.open(c_node, line)
            if token_type == EMPTY_TAG:
                self.close()
        return True

    cdef int open(self, xmlNode* c_element, uint64_t line) except -1:
        cdef xmlNs* c_declared = c_element.nsDef
        cdef xmlAttr* c_attribute = c_element.properties
        cdef size_t depth = self.tape.c.depth() + 1
        while c_declared != NULL:
            self.declare(depth, as_bytes(text_of(c_declared.prefix)), as_bytes(text_of(c_declared.href)))
            c_declared = c_declared.next
        cdef Text uri = self.uri_of(c_element, depth)
        self.builder.open(self.name_of(c_element), uri, line)
        while c_attribute != NULL:
            self.copy_attribute(c_attribute)
            c_attribute = c_attribute.next
        if self.declaring_depth == depth:
            for prefix, declared in self.scopes.declared_at(depth).items():
                self.builder.declaration(view(prefix), view(declared))
        self.c_parent, self.c_next = c_element, c_element.children
        return 0

    cdef int declare(self, size_t depth, bytes prefix, bytes uri) except -1:
        self.scopes.declare(depth, prefix, uri)
        self.declaring_depth = depth
        return 0

    cdef int copy_attribute(self, xmlAttr* c_attribute) except -1:
        cdef xmlNode* c_node = <xmlNode*>c_attribute
        cdef Text value = text_of(NULL) if c_node.children == NULL else text_of(c_node.children.content)
        cdef Text uri = self.uri_of(c_node, self.tape.c.depth())
        cdef bint is_id = False
        if self.id_attributes:
            element_name = as_bytes(self.name_of(c_node.parent))
            is_id = (element_name, as_bytes(self.name_of(c_node))) in self.id_attributes
        if self.has_controls:
            restored = restore_controls(as_bytes(value))
            value = view(restored)
        cdef Text name = self.name_of(c_node)
        self.builder.attribute(name, uri, value, is_id)
        self.attribute_bytes += name.size() + value.size()
        return 0

    cdef int close(self) except -1:
        if self.declaring_depth == self.tape.c.depth():
            self.declaring_depth = self.scopes.leave(self.declaring_depth)
        self.builder.close()
        self.c_parent, self.c_next = self.c_parent.parent, self.c_parent.next
        return 0

    cdef Text name_of(self, xmlNode* c_node) except *:
        """As written, until the next call."""
        if c_node.ns == NULL or c_node.ns.prefix == NULL:
            return text_of(c_node.name)
        self.qualified.assign(<const char*>c_node.ns.prefix)
        self.qualified.push_back(c":")
        self.qualified.append(<const char*>c_node.name)
        return Text(self.qualified.data(), self.qualified.size())

    cdef Text uri_of(self, xmlNode* c_node, size_t depth) except *:
        if c_node.ns != NULL:
            return text_of(c_node.ns.href)
        # For want of a declaration, which only lenient mode passes over, libxml2 leaves the prefix in the name.
        if strchr(<const char*>c_node.name + 1, c":") == NULL:
            return text_of(NULL)
        prefix = (<bytes>c_node.name).partition(b":")[0]
        if self.scopes.uri_at(depth, prefix) is None:
            self.declare(depth, prefix, guess_namespace(prefix.decode()).encode())
        self.has_guessed = True
        return view(self.scopes.uri_at(depth, prefix))


def declared_entities(etreepublic._Element root not None):
    """The name of each entity of the internal subset, whether it is a parameter, and its text unless it is external."""
    cdef tree.xmlEntity* c_entity
    cdef xmlNode* c_node = first_declaration(root)
    while c_node != NULL:
        if c_node.type == tree.XML_ENTITY_DECL:
            c_entity = <tree.xmlEntity*>c_node
            is_parameter = c_entity.etype in (tree.XML_INTERNAL_PARAMETER_ENTITY, tree.XML_EXTERNAL_PARAMETER_ENTITY)
            is_internal = c_entity.etype in (tree.XML_INTERNAL_PARAMETER_ENTITY, tree.XML_INTERNAL_GENERAL_ENTITY)
            yield <bytes>c_entity.name, is_parameter, as_bytes(text_of(c_entity.content)) if is_internal else None
        c_node = c_node.next


def declared_attributes(etreepublic._Element root not None):
    """Each attribute's element, name, type (of those that read differently), whether it has a default, and that."""
    cdef tree.xmlAttribute* c_attribute
    cdef xmlNode* c_node = first_declaration(root)
    while c_node != NULL:
        if c_node.type == tree.XML_ATTRIBUTE_DECL:
            c_attribute = <tree.xmlAttribute*>c_node
            prefix = b"" if c_attribute.prefix == NULL else <bytes>c_attribute.prefix + b":"
            kind = ATTRIBUTE_TYPES.get(c_attribute.atype, b"NMTOKENS")
            default = None if c_attribute.defaultValue == NULL else <bytes>c_attribute.defaultValue
            has_default = c_attribute.def_ in (tree.XML_ATTRIBUTE_NONE, tree.XML_ATTRIBUTE_FIXED)
            yield <bytes>c_attribute.elem, prefix + <bytes>c_attribute.name, kind, has_default, default
        c_node = c_node.next


cdef xmlNode* first_declaration(etreepublic._Element root) noexcept:
    cdef tree.xmlDtd* c_subset = root._c_node.doc.intSubset
    return <xmlNode*>NULL if c_subset == NULL else c_subset.children


cdef inline Text text_of(const_xmlChar* c_text) noexcept:
    return Text("", 0) if c_text == NULL else Text(<const char*>c_text, strlen(<const char*>c_text))


cdef inline Text view(bytes data) noexcept:
    return Text(data, len(data))


cdef inline bytes as_bytes(Text text):
    return text.data()[:text.size()]
