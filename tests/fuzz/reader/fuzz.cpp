// libFuzzer's target: agreement.h, and that the system's libxml2 reads the same from whatever the reader accepts.
#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>

#include "tests/fuzz/reader/agreement.h"
#include "xfilter/document/tape_builder.h"

using namespace xfilter;

namespace {

struct Oracle {
    Tape tape;
    TapeBuilder builder{tape};
    xmlParserCtxt *parser = nullptr;
    bool has_fault = false;

    uint64_t line() const { return xmlSAX2GetLineNumber(parser); }
};

Oracle &oracle(void *data) { return *static_cast<Oracle *>(data); }
Text text(const xmlChar *bytes) { return bytes ? reinterpret_cast<const char *>(bytes) : ""; }
Text text(const xmlChar *bytes, size_t size) { return {reinterpret_cast<const char *>(bytes), size}; }
std::string qualified(const xmlChar *prefix, const xmlChar *local) {
    return std::string(text(prefix)).append(prefix ? ":" : "").append(text(local));
}

void on_start_tag(void *data, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri, int declaration_count,
                  const xmlChar **declaration, int attribute_count, int, const xmlChar **attribute) {
    TapeBuilder &builder = oracle(data).builder;
    builder.open(qualified(prefix, local), text(uri), oracle(data).line());
    for (; declaration_count--; declaration += 2)
        builder.declaration(text(declaration[0]), text(declaration[1]));
    for (; attribute_count--; attribute += 5)
        builder.attribute(qualified(attribute[1], attribute[0]), text(attribute[2]),
                          text(attribute[3], attribute[4] - attribute[3]), false);
}

void read_with_libxml2(Oracle &result, const std::string &document) {
    xmlSAXHandler sax = {};
    sax.initialized = XML_SAX2_MAGIC;
    sax.startElementNs = on_start_tag;
    sax.endElementNs = [](void *data, auto, auto, auto) { oracle(data).builder.close(); };
    sax.internalSubset = [](void *data, auto, auto, auto) { oracle(data).builder.doctype(); };
    sax.characters = sax.ignorableWhitespace = [](void *data, const xmlChar *bytes, int size) {
        oracle(data).builder.text(text(bytes, size));
    };
    sax.comment = [](void *data, const xmlChar *bytes) {
        oracle(data).builder.comment(text(bytes), oracle(data).line());
    };
    sax.processingInstruction = [](void *data, const xmlChar *target, const xmlChar *bytes) {
        oracle(data).builder.instruction(text(target), text(bytes), oracle(data).line());
    };
    sax.serror = [](void *data, auto error) {
        oracle(data).has_fault |= error->level != XML_ERR_WARNING && error->code != XML_WAR_NS_URI;
    };
    result.parser = xmlCreateMemoryParserCtxt(document.data(), int(document.size()));
    *result.parser->sax = sax, result.parser->userData = &result;
    xmlCtxtUseOptions(result.parser, XML_PARSE_NOENT | XML_PARSE_NONET);
    xmlParseDocument(result.parser);
    xmlFreeParserCtxt(result.parser);
    result.builder.finish();
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    Text document = text(bytes, size);
    auto uses_html_entity = [&] { // which libxml2 alone does not know
        Tape tape;
        return read_plain(tape, document, {MAX_DEPTH, SIZE_MAX}) && tape.has_html_entity();
    };
    if (auto reading = agreed_reading(document); reading && !uses_html_entity()) {
        Oracle expected;
        std::string scratch;
        read_with_libxml2(expected, tidied(*as_utf_8(document, scratch)));
        require(!expected.has_fault, "libxml2 accepts it");
        require(description(expected.tape) == *reading, "libxml2 reads the same");
    }
    return 0;
}
