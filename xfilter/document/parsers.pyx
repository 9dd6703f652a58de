"""UTF-8 to an lxml tree, at once or chunk by chunk.

These drive lxml's own libxml2, and hand the tree to lxml, which owns and frees it. lxml's parser classes will not
do: they show neither which elements are open nor lines past 65,535 without a Python call for each element, they
cannot supply an entity, and their dictionary of names grows for as long as the thread lives.
"""

from libc.string cimport strlen
from lxml.includes cimport etreepublic, tree
from lxml.includes.tree cimport const_xmlChar, xmlNode

from xfilter.document cimport libxml2, prefixes
from xfilter.document.builder cimport Builder, parse_options
from xfilter.document.libxml2 cimport xmlDoc, xmlParserCtxt
from xfilter.document.line_ends cimport has_lone_return
from xfilter.document.marks cimport is_open

from lxml import etree

from xfilter.errors import DocumentError

etreepublic.import_lxml__etree()
libxml2.bind_libxml2()

cdef enum:
    BYTES_PER_NAME = 48  # in a dictionary, besides the name itself
    REUSABLE_DICTIONARY_BYTES = 4 * 1024 * 1024

cdef bint can_reset_prefixes = prefixes.has_known_layout(etree.LIBXML_VERSION)
# Every lxml document has a parser, which it asks for element classes. The process's default one could be anyone's.
cdef object plain_parser = etree.XMLParser()


cdef class WholeParser(Builder):
    """Parses one document after another, with one dictionary of names. For one thread at a time."""

    cdef readonly bint reusable

    def __init__(self, lenient, limits):
        Builder.__init__(self, lenient, limits)
        self.attach(libxml2.xmlNewParserCtxt())
        self.reusable = True

    def parse(self, bytes data not None, repairs):
        """The root element, or None if the document has a fault or needs tidying. A limit raises at once."""
        cdef const char* c_data = data
        cdef size_t size = len(data)
        cdef xmlDoc* c_document
        if strlen(c_data) != size or has_lone_return(c_data, c_data + size):
            return None
        self.repairs = repairs
        self.expansion_limit = self.max_bytes - min(size, self.max_bytes)
        with nogil:
            c_document = libxml2.xmlCtxtReadDoc(self.c_context, <const_xmlChar*>c_data, NULL, NULL, parse_options())
        self.repairs = None
        if c_document == NULL or self.failed:
            self.reusable = False
            libxml2.xmlFreeDoc(c_document)
            if self.failed and type(self.fault) is not DocumentError:
                raise self.take_fault()
            return None
        self.mark_copies()
        self.reusable = dictionary_bytes(self.c_context) < REUSABLE_DICTIONARY_BYTES
        if can_reset_prefixes:
            prefixes.reset_counts(self.c_context)
        return root_of(adopt(c_document))


cdef class GrowingParser(Builder):
    """Parses one document as it arrives. Between calls, any closed node may be deleted from the tree."""

    cdef etreepublic._Document document
    cdef xmlNode* c_last_child  # of the innermost open element, after the last chunk
    cdef readonly object root  # None until its start tag has been read

    def __init__(self, lenient, limits, repairs):
        Builder.__init__(self, lenient, limits)
        self.repairs = repairs
        # libxml2 would wait for four bytes to detect the encoding, and `<a>` has three.
        self.attach(libxml2.xmlCreatePushParserCtxt(NULL, NULL, b"\xef\xbb\xbf", 3, NULL))
        self.c_context.sax.startDocument = on_stream_start

    @property
    def finished(self):
        """Whether the root's end tag has been read."""
        return self.root is not None and not is_open((<etreepublic._Element>self.root)._c_node)

    @property
    def expanded_bytes(self):
        """What entities and attribute defaults have added."""
        return self.c_context.sizeentcopy

    @property
    def unparsed_bytes(self):
        """The length of the tag, comment or CDATA section whose end is awaited."""
        return self.c_context.input.end - self.c_context.input.cur

    @property
    def name_bytes(self):
        """The memory of all the distinct names so far, which is not freed with their nodes."""
        return dictionary_bytes(self.c_context)

    @property
    def place(self):
        """The line and column at which the unparsed bytes start."""
        return self.line(), self.c_context.input.col

    def unparsed(self, Py_ssize_t at_most):
        return self.ahead(at_most)

    def feed(self, bytes data not None, bint last=False):
        """Add all that the data completes to the tree. After an error the tree has what came before it."""
        cdef xmlParserCtxt* c_context = self.c_context
        cdef const char* c_data = data
        cdef int size = len(data)
        if not self.failed:
            self.resume()
            with nogil:
                libxml2.xmlParseChunk(c_context, c_data, size, last)
            self.suspend()
        if self.fault is not None:
            raise self.take_fault()

    cdef void resume(self) noexcept:
        cdef xmlParserCtxt* c_context = self.c_context
        self.mark_spine(False)
        self.expansion_limit = c_context.sizeentcopy + self.max_bytes
        # libxml2 remembers the capacity of the last child's text, and would trust it for another node.
        if c_context.node != NULL and c_context.node.last != self.c_last_child:
            c_context.nodemem = 0

    cdef int suspend(self) except -1:
        cdef xmlParserCtxt* c_context = self.c_context
        self.mark_copies()
        if self.document is None and c_context.myDoc != NULL:
            self.document = adopt(c_context.myDoc)
        if self.root is None and self.document is not None:
            self.root = root_of(self.document)
        if not self.failed:
            self.mark_spine(True)
            if c_context.node != NULL:
                self.c_last_child = c_context.node.last
            self.forget()
        return 0

    cdef void forget(self) noexcept:
        """Clear what libxml2 would otherwise pile up, or overflow, on an endless stream."""
        cdef xmlParserCtxt* c_context = self.c_context
        cdef xmlDoc* c_document = c_context.myDoc
        self.line_offset += c_context.input.line - 1
        c_context.input.line = 1
        if can_reset_prefixes:
            prefixes.reset_counts(c_context)
        if c_document != NULL:
            libxml2.xmlFreeRefTable(<tree.xmlHashTable*>c_document.refs)
            c_document.refs = libxml2.xmlHashCreate(0)


cdef void on_stream_start(void* context) noexcept nogil:
    cdef xmlParserCtxt* c_context = <xmlParserCtxt*>context
    libxml2.xmlSAX2StartDocument(context)
    if c_context.myDoc != NULL:
        # These tables own their keys. libxml2's would keep every id in the dictionary for ever.
        c_context.myDoc.ids = libxml2.xmlHashCreate(0)
        c_context.myDoc.refs = libxml2.xmlHashCreate(0)


cdef etreepublic._Document adopt(xmlDoc* c_document):
    # lxml would visit every node, to clear a field that is already clear.
    cdef xmlNode* c_children = c_document.children
    c_document.children = NULL
    try:
        return etreepublic.adoptExternalDocument(<tree.xmlDoc*>c_document, plain_parser, True)._doc
    finally:
        c_document.children = c_children


cdef root_of(etreepublic._Document document):
    cdef xmlNode* c_node = document._c_doc.children
    while c_node != NULL and c_node.type != tree.XML_ELEMENT_NODE:
        c_node = c_node.next
    return None if c_node == NULL else etreepublic.elementFactory(document, c_node)


cdef size_t dictionary_bytes(xmlParserCtxt* c_context) noexcept:
    return libxml2.xmlDictGetUsage(c_context.dict) + <size_t>libxml2.xmlDictSize(c_context.dict) * BYTES_PER_NAME
