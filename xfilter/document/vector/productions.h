// The small productions of XML 1.0 (fifth edition) and its namespaces. Text is followed by a zero byte.
#pragma once

#include "xfilter/native/base.h"

namespace xfilter {

// NCName, in text that is known to be UTF-8. One of over a thousand bytes is left to libxml2 and its limits.
bool is_plain_name(Text);

// PubidChar*
bool is_public_id(Text);

// Moves past a character reference or a known entity. If it is neither, stops where that shows.
bool skip_reference(const char *&at, bool &has_html_entity);

struct XmlDeclaration {
    size_t size = 0; // 0 if there is none, or it is not for version 1.0, or it is broken
    Text encoding;
};
XmlDeclaration xml_declaration(Text document);

} // namespace xfilter
