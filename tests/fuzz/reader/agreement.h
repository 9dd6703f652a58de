// What must hold of the vector reader for any input: every kernel gives the same tape or the same doubt, whole or in
// chunks, and cutting a stream's tape changes nothing in the rows that stay.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <optional>
#include <random>

#include "xfilter/document/vector/productions.h"
#include "xfilter/document/vector/reader.h"
#include "xfilter/document/vector/transcoding.h"

namespace xfilter {

constexpr size_t MAX_DEPTH = 40;

inline void require(bool holds, const char *what) {
    if (!holds)
        std::fprintf(stderr, "violated: %s\n", what), std::abort();
}

// All that can be asked of a row, but for its numbers.
inline std::string description(Tape &tape, Row row) {
    Name name = tape.names()[tape.name(row)];
    std::string out = std::to_string(name.kind) + " line " + std::to_string(tape.line(row));
    auto add = [&](Text text) { out.append(1, '\1').append(text); };
    add(name.qualified), add(name.local), add(name.uri), add(tape.value(row)), add(tape.markup(row));
    std::vector<Binding> bindings;
    if (name.kind == ELEMENT)
        tape.in_scope(row, bindings);
    for (Binding binding : bindings)
        add(binding.prefix), add(binding.uri);
    return out;
}

inline std::string description(Tape &tape) {
    std::string out = tape.has_doctype() ? "doctype\n" : "";
    for (Row row = 0; row < tape.size(); row++)
        out += std::to_string(tape.parent(row)) + " " + std::to_string(tape.end(row)) + " " + description(tape, row) +
               "\n";
    return out;
}

// What the tidier would hand to a stream.
inline std::string tidied(Text text) {
    if (text.starts_with("\xEF\xBB\xBF"))
        text.remove_prefix(3);
    size_t declaration = xml_declaration(text).size;
    std::string out;
    for (size_t at = 0; at < text.size(); at++)
        if (text[at] != '\n' || !at || text[at - 1] != '\r')
            out += text[at] == '\r' || text[at] == '\n' ? '\n' : at < declaration ? ' ' : text[at];
    return out;
}

// With `whole`, it cuts the tape after some chunks, down to random rows, and compares those that have closed.
inline bool read_in_chunks(Tape &tape, Text text, const Kernel *kernel, std::minstd_rand &random, Tape *whole) {
    VectorStream stream(tape, {MAX_DEPTH, SIZE_MAX, kernel});
    size_t longest = 1 << random() % 9, dropped = 0;
    std::vector<std::pair<Row, Row>> chosen; // its number here, and on the whole tape
    for (Row seen = 1; !text.empty(); seen = tape.size()) {
        std::string chunk(text.substr(0, 1 + random() % longest));
        text.remove_prefix(chunk.size());
        if (!stream.feed(chunk))
            return false;
        for (Row row = seen; whole && row < tape.size(); row++)
            if (random() % 8 == 0)
                chosen.emplace_back(row, row + dropped);
        if (!whole || random() % 4)
            continue;
        std::erase_if(chosen, [&](auto) { return random() % 8 == 0; });
        std::vector<Row> rows;
        for (auto [row, original] : chosen)
            rows.push_back(row);
        dropped += tape.size(), tape.keep_only(rows), dropped -= tape.size();
        for (size_t index = 0; index < rows.size(); index++)
            chosen[index].first = rows[index];
    }
    for (auto [row, original] : chosen)
        require(description(tape, row) == description(*whole, original), "a kept row stays as it was");
    return stream.finish();
}

// The tape's description, if the reader accepts the document.
inline std::optional<std::string> agreed_reading(Text document) {
    auto reading = [](Tape &tape, bool is_read) { return is_read ? std::optional(description(tape)) : std::nullopt; };
    // A new tape has no room to spare, so that AddressSanitizer sees its ends. A used one knows the names.
    Tape whole;
    auto expected = reading(whole, read_plain(whole, document, {MAX_DEPTH, SIZE_MAX, &PORTABLE_KERNEL}));
    std::string scratch, tidy = tidied(as_utf_8(document, scratch).value_or(Text()));
    std::minstd_rand random(uint32_t(std::hash<Text>()(document)));
    for (const Kernel *kernel : available_kernels()) {
        Tape tape;
        for (int round = 0; round < 2; round++)
            require(reading(tape, read_plain(tape, document, {MAX_DEPTH, SIZE_MAX, kernel})) == expected, kernel->name);
        tape.clear();
        require(reading(tape, read_in_chunks(tape, tidy, kernel, random, nullptr)) == expected, "chunks read the same");
        tape.clear();
        require(!expected || read_in_chunks(tape, tidy, kernel, random, &whole), "a cut tape reads on");
    }
    return expected;
}

} // namespace xfilter
