"""The part of libxml2 that the parser drives. A module that calls it must call `bind_libxml2()` on import."""

from lxml.includes.tree cimport const_xmlChar, xmlChar, xmlDict, xmlEntityType, xmlHashTable, xmlNode, xmlNs
from lxml.includes.xmlerror cimport xmlError


cdef extern from "libxml2.h" nogil:
    ctypedef struct xmlDoc:
        xmlNode* children
        xmlNode* last
        void* ids
        void* refs

    ctypedef struct xmlEntity:
        const_xmlChar* name
        xmlNode* children
        xmlChar* orig
        xmlChar* content
        int length
        xmlEntityType etype
        unsigned long expandedSize

    ctypedef struct xmlParserInput:
        const_xmlChar* cur
        const_xmlChar* end
        int line
        int col

    ctypedef struct xmlSAXHandler:
        void (*startElementNs)(void*, const_xmlChar*, const_xmlChar*, const_xmlChar*, int, const_xmlChar**, int, int,
                               const_xmlChar**) noexcept nogil
        void (*startDocument)(void*) noexcept nogil
        void (*comment)(void*, const_xmlChar*) noexcept nogil
        void (*processingInstruction)(void*, const_xmlChar*, const_xmlChar*) noexcept nogil
        xmlEntity* (*getEntity)(void*, const_xmlChar*) noexcept nogil
        xmlEntity* (*getParameterEntity)(void*, const_xmlChar*) noexcept nogil
        void (*serror)(void*, const xmlError*) noexcept nogil
        void* externalSubset
        void* resolveEntity

    ctypedef struct xmlParserCtxt:
        void* _private
        xmlSAXHandler* sax
        xmlDoc* myDoc
        xmlDict* dict
        xmlParserInput* input
        xmlParserInput** inputTab
        xmlNode* node
        xmlNode** nodeTab
        int nodeNr
        int nodemem
        int nameNr
        int nsNr
        void* nsdb
        int inSubset
        int errNo
        unsigned short nbErrors
        unsigned long sizeentcopy

    enum:
        XML_PARSE_NOENT
        XML_PARSE_DTDATTR
        XML_PARSE_NONET
        XML_PARSE_NOCDATA
        XML_PARSE_COMPACT
        XML_PARSE_HUGE
        XML_PARSE_IGNORE_ENC
        XML_PARSE_NO_XXE


cdef extern from "libxml2.h" namespace "libxml2" nogil:
    const char* bind(const char* etree_path)

    xmlParserCtxt* xmlNewParserCtxt()
    xmlParserCtxt* xmlCreatePushParserCtxt(xmlSAXHandler* sax, void* user, const char* data, int size, const char* url)
    void xmlFreeParserCtxt(xmlParserCtxt* context)
    int xmlCtxtUseOptions(xmlParserCtxt* context, int options)
    xmlDoc* xmlCtxtReadDoc(xmlParserCtxt* context, const_xmlChar* data, const char* url, const char* encoding, int)
    int xmlParseChunk(xmlParserCtxt* context, const char* data, int size, int last)
    void xmlStopParser(xmlParserCtxt* context)

    void xmlSAX2StartElementNs(void*, const_xmlChar*, const_xmlChar*, const_xmlChar*, int, const_xmlChar**, int, int,
                               const_xmlChar**)
    void xmlSAX2StartDocument(void* context)
    void xmlSAX2Comment(void* context, const_xmlChar* text)
    void xmlSAX2ProcessingInstruction(void* context, const_xmlChar* target, const_xmlChar* text)
    xmlEntity* xmlSAX2GetEntity(void* context, const_xmlChar* name)
    xmlEntity* xmlSAX2GetParameterEntity(void* context, const_xmlChar* name)

    void xmlFreeDoc(xmlDoc* document)
    xmlNs* xmlSearchNs(xmlDoc* document, xmlNode* element, const_xmlChar* prefix)
    xmlNs* xmlNewNs(xmlNode* element, const_xmlChar* uri, const_xmlChar* prefix)
    void* xmlHashCreate(int size)
    void xmlFreeRefTable(xmlHashTable* table)

    const_xmlChar* xmlDictLookup(xmlDict* dictionary, const_xmlChar* name, int length)
    int xmlDictReference(xmlDict* dictionary)
    void xmlDictFree(xmlDict* dictionary)
    int xmlDictSize(xmlDict* dictionary)
    size_t xmlDictGetUsage(xmlDict* dictionary)


cdef inline int bind_libxml2() except -1:
    import os

    from lxml import etree

    cdef bytes path = os.fsencode(etree.__file__)
    cdef const char* c_missing = bind(path)
    if c_missing != NULL:
        raise ImportError(f"this build of lxml does not expose {os.fsdecode(c_missing)}; install lxml from a wheel")
    return 0
