// The libxml2 inside lxml. Its functions are looked up in lxml's own module when ours is imported, so nothing is
// linked, and a tree is made and freed by the same copy of the library.
#pragma once

// libxml2 marks members of its parser context as deprecated, but has no accessors for them yet.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#include <dlfcn.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>

#if LIBXML_VERSION < 21300
#error "xfilter needs an lxml that was built with libxml2 2.13 or later, as its wheels are"
#endif

#define XFILTER_LIBXML2_FUNCTIONS(F)                                                                            \
    F(xmlCreatePushParserCtxt) F(xmlCtxtReadDoc) F(xmlCtxtUseOptions) F(xmlDictFree) F(xmlDictGetUsage)         \
    F(xmlDictLookup) F(xmlDictReference) F(xmlDictSize) F(xmlFreeDoc) F(xmlFreeParserCtxt) F(xmlFreeRefTable)   \
    F(xmlHashCreate) F(xmlNewNs) F(xmlNewParserCtxt) F(xmlParseChunk) F(xmlSAX2Comment) F(xmlSAX2GetEntity)     \
    F(xmlSAX2GetParameterEntity) F(xmlSAX2ProcessingInstruction) F(xmlSAX2StartElementNs) F(xmlSearchNs)        \
    F(xmlSAX2StartDocument) F(xmlStopParser)

namespace libxml2 {

#define XFILTER_DECLARE(name) static decltype(&::name) name;
XFILTER_LIBXML2_FUNCTIONS(XFILTER_DECLARE)

// Returns the name of what could not be found, or null.
static inline const char* bind(const char* etree_path) {
    void* etree = dlopen(etree_path, RTLD_LAZY | RTLD_NOLOAD);
    if (!etree) return etree_path;
#define XFILTER_BIND(name) \
    if (!(name = reinterpret_cast<decltype(name)>(dlsym(etree, #name)))) return #name;
    XFILTER_LIBXML2_FUNCTIONS(XFILTER_BIND)
    return nullptr;
}

}  // namespace libxml2
