#include "xfilter/document/vector/transcoding.h"

#include "xfilter/document/characters.h"
#include "xfilter/document/vector/productions.h"

namespace xfilter {

namespace {

bool is_label(Text label, Text lower_case) {
    auto lower = [](char byte) { return 'A' <= byte && byte <= 'Z' ? char(byte | 0x20) : byte; };
    return std::ranges::equal(label, lower_case, {}, lower);
}

size_t ascii_prefix(Text text) {
    size_t size = 0;
    while (size + 8 <= text.size() && !(load<uint64_t>(text.data() + size) & 0x8080808080808080))
        size += 8;
    while (size < text.size() && uint8_t(text[size]) < 0x80)
        size++;
    return size;
}

// ISO-8859-1 and windows-1252 differ only in bytes that people use in the sense of the latter, which needs its table.
std::optional<Text> from_western(Text text, std::string &scratch) {
    scratch.reserve(text.size() + text.size() / 8);
    for (size_t plain; (plain = ascii_prefix(text)) < text.size(); text.remove_prefix(plain + 1)) {
        char bytes[4];
        if (uint8_t(text[plain]) < 0xA0)
            return std::nullopt;
        scratch.append(text.substr(0, plain)).append(bytes, write_utf_8(uint8_t(text[plain]), bytes) - bytes);
    }
    return scratch.append(text);
}

Text from_utf_16(Text text, bool is_big_endian, std::string &scratch) {
    auto unit = [&](size_t at) {
        return uint32_t(uint8_t(text[at + !is_big_endian]) << 8 | uint8_t(text[at + is_big_endian]));
    };
    scratch.resize(text.size() / 2 * 3);
    char *out = scratch.data();
    for (size_t at = 0; at < text.size(); at += 2) {
        uint32_t code = unit(at);
        if ((code & 0xFC00) == 0xD800 && at + 2 < text.size() && (unit(at + 2) & 0xFC00) == 0xDC00)
            code = 0x10000 + ((code & 0x3FF) << 10 | (unit(at += 2) & 0x3FF));
        out = write_utf_8(code, out);
    }
    return {scratch.data(), out};
}

} // namespace

std::optional<Text> as_utf_8(Text document, std::string &scratch) {
    using namespace std::string_view_literals;
    Text mark = document.substr(0, 2);
    if (bool is_big_endian = mark == "\xFE\xFF" || mark == "\0<"sv;
        is_big_endian || mark == "\xFF\xFE" || mark == "<\0"sv)
        return document.size() % 2 ? std::nullopt : std::optional(from_utf_16(document, is_big_endian, scratch));
    Text label = xml_declaration(document).encoding;
    if (label.empty() || is_label(label, "utf-8"))
        return document;
    if (is_label(label, "iso-8859-1") || is_label(label, "windows-1252"))
        return from_western(document, scratch);
    if (is_label(label, "us-ascii") && ascii_prefix(document) == document.size())
        return document;
    return std::nullopt;
}

} // namespace xfilter
