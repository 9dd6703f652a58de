"""The handlers between libxml2's parser and its tree builder. On a clean document they run no Python.

They note true lines, enforce the limits, refuse external entities, supply HTML's entities and bind undeclared
prefixes. The first fault stops the parser, so the tree holds exactly what came before it.
"""

from libc.string cimport strchr
from lxml.includes cimport tree, xmlerror
from lxml.includes.tree cimport const_xmlChar, xmlChar, xmlNode, xmlNs

from xfilter.document cimport libxml2
from xfilter.document.libxml2 cimport xmlEntity, xmlParserCtxt
from xfilter.document.marks cimport has_line, line_of, set_line, set_open

from xfilter.document import refusals, vocabulary
from xfilter.document.repairs import Repair, note
from xfilter.limits import PARSER_MAX_DEPTH

libxml2.bind_libxml2()

GLIMPSE_BYTES = 2048


cdef class Builder:
    """A libxml2 parser context with our handlers. The base of both parsers."""

    def __init__(self, lenient, limits):
        self.lenient = lenient
        self.max_depth = min(limits.max_depth, PARSER_MAX_DEPTH)
        self.max_bytes = min(limits.max_document_bytes, 2**62)
        self.c_stand_in.etype = tree.XML_INTERNAL_PREDEFINED_ENTITY
        self.c_stand_in.name = self.c_stand_in.orig = <xmlChar*>b""

    def __dealloc__(self):
        if self.c_context != NULL:
            libxml2.xmlFreeParserCtxt(self.c_context)

    @property
    def inside(self):
        """The name and line of the innermost open element, or None."""
        cdef xmlNode* c_open = self.c_context.node
        return None if c_open == NULL else (qualified_name(c_open), line_of(c_open))

    cdef int attach(self, xmlParserCtxt* c_context) except -1:
        """Take ownership of a new context."""
        if c_context == NULL:
            raise MemoryError()
        self.c_context = c_context
        c_context._private = <void*>self
        libxml2.xmlCtxtUseOptions(c_context, parse_options())
        c_context.sax.startElementNs = on_start_tag
        c_context.sax.comment = on_comment
        c_context.sax.processingInstruction = on_instruction
        c_context.sax.getEntity = on_entity
        c_context.sax.getParameterEntity = on_parameter_entity
        c_context.sax.serror = on_error
        c_context.sax.externalSubset = NULL
        c_context.sax.resolveEntity = NULL
        return 0

    cdef long long line(self) noexcept nogil:
        # The first input is the document; any others are the text of entities.
        return self.c_context.inputTab[0].line + self.line_offset

    cdef void mark_spine(self, bint open) noexcept nogil:
        cdef int depth
        for depth in range(self.c_context.nodeNr):
            set_open(self.c_context.nodeTab[depth], open)

    cdef void mark_copies(self) noexcept nogil:
        """Give the nodes that the last reference brought in the line of that reference."""
        cdef Reference last = self.reference
        if last.c_parent != NULL:
            mark_lines(last.c_parent.children if last.c_previous == NULL else last.c_previous.next, last.line)
            self.reference.c_parent = NULL

    cdef bytes ahead(self, Py_ssize_t at_most):
        cdef libxml2.xmlParserInput* c_input = self.c_context.inputTab[0]
        return c_input.cur[:min(at_most, c_input.end - c_input.cur)]

    cdef object take_fault(self):
        # A raised error refers to this object, and a cycle would keep a large tree until the next collection.
        fault, self.fault = self.fault, None
        return fault

    cdef void fail(self, error) noexcept:
        if not self.failed:
            self.failed = True
            self.fault = error
            # Now, because libxml2 may move on and unwind its stack before it stops.
            self.after_fault = self.ahead(GLIMPSE_BYTES)
            self.mark_spine(True)
        libxml2.xmlStopParser(self.c_context)

    cdef void refuse(self, str cause, tuple details) noexcept:
        """Stop with the error that the function `cause` of `refusals` words."""
        try:
            place = refusals.Place(self.line(), self.c_context.inputTab[0].col)
            error = getattr(refusals, cause)(place, *details)
        except BaseException as interruption:
            error = interruption
        self.fail(error)

    cdef xmlEntity* stand_in(self, str name) except? NULL:
        text = vocabulary.html_entity(name)
        if text is not None:
            note(self.repairs, Repair.HTML_ENTITY)
        elif self.lenient:
            note(self.repairs, Repair.UNKNOWN_ENTITY)
            text = f"&{name};"
        else:
            self.refuse("unknown_entity", (name,))
            return NULL
        # libxml2 takes a predefined entity's content as plain text, and copies it at once.
        self.stand_in_text = text.encode()
        self.c_stand_in.content = <xmlChar*>self.stand_in_text
        self.c_stand_in.length = len(self.stand_in_text)
        return &self.c_stand_in

    cdef int bind_prefix(self, xmlNode* c_element, xmlNode* c_named) except -1:
        """Give a namespace to an element or attribute that libxml2 has named `prefix:local` for want of one."""
        if c_named.ns != NULL or strchr(<const char*>c_named.name, c":") == NULL:
            return 0
        cdef bytes prefix, local, uri
        prefix, local = (<bytes>c_named.name).split(b":", 1)
        cdef xmlNs* c_namespace = libxml2.xmlSearchNs(self.c_context.myDoc, c_element, prefix)
        if c_namespace == NULL:
            uri = vocabulary.guess_namespace(prefix.decode()).encode()
            c_namespace = libxml2.xmlNewNs(c_element, uri, prefix)
        cdef const_xmlChar* c_local = libxml2.xmlDictLookup(self.c_context.dict, local, -1)
        if c_namespace == NULL or c_local == NULL:
            raise MemoryError()
        c_named.ns = c_namespace
        c_named.name = c_local
        note(self.repairs, Repair.UNDECLARED_PREFIX)
        return 0


cdef inline void* builder_of(void* context) noexcept nogil:
    return (<xmlParserCtxt*>context)._private


cdef void on_start_tag(void* context, const_xmlChar* c_name, const_xmlChar* c_prefix, const_xmlChar* c_uri,
                       int namespace_count, const_xmlChar** c_namespaces, int attribute_count, int defaulted_count,
                       const_xmlChar** c_attributes) noexcept nogil:
    cdef xmlParserCtxt* c_context = <xmlParserCtxt*>context
    cdef xmlNode* c_parent = c_context.node
    cdef const_xmlChar* c_rest = c_context.input.cur
    # libxml2 reports a tag before it has seen its end. A broken one may lack attributes, and its error comes next.
    if c_rest[0] != c">" and (c_rest[0] != c"/" or c_rest[1] != c">"):
        return
    if not within_limits(context, 1, 0):
        return
    libxml2.xmlSAX2StartElementNs(context, c_name, c_prefix, c_uri, namespace_count, c_namespaces, attribute_count,
                                  defaulted_count, c_attributes)
    if c_context.node != c_parent:
        set_line(c_context.node, (<Builder>c_context._private).line())
        if (<Builder>c_context._private).has_unbound_prefix:
            bind_prefixes(c_context._private, c_context.node)
    # After any error, even one that we pass over, libxml2 would drop what follows the root without a word.
    if not (<Builder>c_context._private).failed:
        c_context.errNo = xmlerror.XML_ERR_OK


cdef void bind_prefixes(void* owner, xmlNode* c_element) noexcept with gil:
    cdef Builder builder = <Builder>owner
    cdef tree.xmlAttr* c_attribute = c_element.properties
    builder.has_unbound_prefix = False
    try:
        builder.bind_prefix(c_element, c_element)
        while c_attribute != NULL:
            builder.bind_prefix(c_element, <xmlNode*>c_attribute)
            c_attribute = c_attribute.next
    except BaseException as error:
        builder.fail(error)


cdef inline bint within_limits(void* context, int more_levels, unsigned long long more_bytes) noexcept nogil:
    cdef xmlParserCtxt* c_context = <xmlParserCtxt*>context
    cdef void* owner = c_context._private
    if c_context.nameNr + more_levels > (<Builder>owner).max_depth:
        with gil:
            (<Builder>owner).refuse("too_deep", ((<Builder>owner).max_depth,))
        return False
    if c_context.sizeentcopy + more_bytes > (<Builder>owner).expansion_limit:
        with gil:
            (<Builder>owner).refuse("expands_too_far", ((<Builder>owner).max_bytes,))
        return False
    return True


cdef void on_comment(void* context, const_xmlChar* c_text) noexcept nogil:
    # Comments and instructions in a DTD are not nodes to XPath.
    if not (<xmlParserCtxt*>context).inSubset:
        libxml2.xmlSAX2Comment(context, c_text)
        mark_last_child(<xmlParserCtxt*>context, tree.XML_COMMENT_NODE)


cdef void on_instruction(void* context, const_xmlChar* c_target, const_xmlChar* c_text) noexcept nogil:
    if not (<xmlParserCtxt*>context).inSubset:
        libxml2.xmlSAX2ProcessingInstruction(context, c_target, c_text)
        mark_last_child(<xmlParserCtxt*>context, tree.XML_PI_NODE)


cdef inline void mark_last_child(xmlParserCtxt* c_context, tree.xmlElementType kind) noexcept nogil:
    cdef xmlNode* c_last = c_context.node.last if c_context.node != NULL else c_context.myDoc.last
    if c_last != NULL and c_last.type == kind:
        set_line(c_last, (<Builder>c_context._private).line())


cdef void mark_lines(xmlNode* c_sibling, long long line) noexcept nogil:
    """Up to the first node that a handler has marked."""
    while c_sibling != NULL and not has_line(c_sibling):
        if c_sibling.type != tree.XML_TEXT_NODE:
            set_line(c_sibling, line)
            mark_lines(c_sibling.children, line)
        c_sibling = c_sibling.next


cdef void note_reference(xmlParserCtxt* c_context) noexcept nogil:
    cdef void* owner = c_context._private
    if c_context.node != NULL and c_context.input == c_context.inputTab[0]:
        (<Builder>owner).mark_copies()
        (<Builder>owner).reference = Reference(c_context.node, c_context.node.last, (<Builder>owner).line())


cdef xmlEntity* on_entity(void* context, const_xmlChar* c_name) noexcept nogil:
    cdef xmlEntity* c_entity = libxml2.xmlSAX2GetEntity(context, c_name)
    if c_entity == NULL:
        return undeclared_entity(builder_of(context), c_name)
    note_reference(<xmlParserCtxt*>context)
    return admit_entity(context, c_entity)


cdef xmlEntity* on_parameter_entity(void* context, const_xmlChar* c_name) noexcept nogil:
    cdef xmlEntity* c_entity = libxml2.xmlSAX2GetParameterEntity(context, c_name)
    return c_entity if c_entity == NULL else admit_entity(context, c_entity)


cdef xmlEntity* admit_entity(void* context, xmlEntity* c_entity) noexcept nogil:
    if c_entity.etype in (tree.XML_EXTERNAL_GENERAL_PARSED_ENTITY, tree.XML_EXTERNAL_PARAMETER_ENTITY):
        with gil:
            (<Builder>builder_of(context)).refuse("external_entity", (text_of(<const char*>c_entity.name),))
        return NULL
    # After its first use an entity's nodes are copied, which no handler sees.
    if not within_limits(context, height(c_entity.children), c_entity.expandedSize):
        return NULL
    return c_entity


cdef int height(xmlNode* c_sibling) noexcept nogil:
    cdef int levels = 0
    while c_sibling != NULL:
        if c_sibling.type == tree.XML_ELEMENT_NODE:
            levels = max(levels, 1 + height(c_sibling.children))
        c_sibling = c_sibling.next
    return levels


cdef xmlEntity* undeclared_entity(void* owner, const_xmlChar* c_name) noexcept with gil:
    try:
        return (<Builder>owner).stand_in(text_of(<const char*>c_name))
    except BaseException as error:
        (<Builder>owner).fail(error)
        return NULL


cdef void on_error(void* context, const xmlerror.xmlError* c_error) noexcept nogil:
    cdef xmlParserCtxt* c_context = <xmlParserCtxt*>context
    if c_error.code == xmlerror.XML_NS_ERR_UNDEFINED_NAMESPACE and (<Builder>c_context._private).lenient:
        (<Builder>c_context._private).has_unbound_prefix = True
    elif not is_harmless(c_error):
        refuse_syntax(c_context._private, c_error)
    # libxml2 falls silent after a hundred errors.
    c_context.nbErrors = 0


cdef inline bint is_harmless(const xmlerror.xmlError* c_error) noexcept nogil:
    """Whether the document still has one reading: a repeated id, say, or a namespace that is no proper URI."""
    if c_error.level != xmlerror.XML_ERR_ERROR:
        return c_error.level == xmlerror.XML_ERR_WARNING
    return c_error.domain in (xmlerror.XML_FROM_VALID, xmlerror.XML_FROM_DTD) or c_error.code == xmlerror.XML_WAR_NS_URI


cdef void refuse_syntax(void* owner, const xmlerror.xmlError* c_error) noexcept with gil:
    cdef Builder builder = <Builder>owner
    if builder.failed:
        return
    if c_error.code == xmlerror.XML_ERR_NO_MEMORY:
        builder.fail(MemoryError())
        return
    builder.refuse("syntax", (c_error.code, text_of(c_error.message), text_of(c_error.str2), builder.inside))


cdef str qualified_name(xmlNode* c_element):
    name = text_of(<const char*>c_element.name)
    if c_element.ns == NULL or c_element.ns.prefix == NULL:
        return name
    return f"{text_of(<const char*>c_element.ns.prefix)}:{name}"


cdef str text_of(const char* c_text):
    return "" if c_text == NULL else c_text.decode("utf-8", "replace")
