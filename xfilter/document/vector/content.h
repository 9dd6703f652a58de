// The second pass's fast loop: plain text, end tags, and start tags whose names have been seen before.
//
// It calls nothing and refuses nothing. At any other token it returns, and the Tokenizer decides. Rows are written
// ahead of the tape's size, so a tag that is given up half way leaves no trace.
#pragma once

#include "xfilter/document/vector/kernel.h"

namespace xfilter {

template <class Simd> class ContentReader {
    using Vector = typename Simd::Vector;
    using Entry = Resolver::Entry;
    static constexpr size_t WIDTH = sizeof(Vector);

    const char *const text;
    const Stops stops;
    const size_t base;
    NameId *const names;
    Row *const parents, *const ends;
    Tape::Span *const spans;
    const size_t row_limit; // leaves room for a text and an element
    const Resolver::View resolver;

    ContentReader(Tape &tape, Resolver &resolver, const Input &input)
        : text(input.text), stops(input.stops), base(input.base), names(tape.columns.names.data()),
          parents(tape.columns.parents.data()), ends(tape.columns.ends.data()), spans(tape.columns.spans.data()),
          row_limit(tape.row_capacity() - 2), resolver(resolver.view()) {}

    static Vector at(const char *bytes) {
        Vector vector;
        std::memcpy(&vector, bytes, WIDTH);
        return vector;
    }

    // Up to what may follow a name. Whether it is one was checked when it was first seen.
    static size_t name_size(const char *name) {
        for (size_t size = 0;; size += WIDTH)
            if (uint32_t ends = Simd::bits(Simd::template is_one_of<'/', '=', '>'>(at(name + size)) |
                                           (at(name + size) <= ' '))) [[likely]]
                return size + __builtin_ctz(ends);
    }

    static bool starts_with(const char *bytes, const char *name, size_t size) {
        for (; size >= WIDTH; size -= WIDTH, bytes += WIDTH, name += WIDTH) [[unlikely]]
            if (Simd::any(at(bytes) != at(name)))
                return false;
        return !(Simd::bits(at(bytes) != at(name)) & ((uint32_t(1) << size) - 1));
    }

    [[gnu::always_inline]] bool is_named(const Entry &entry, Kind kind, const char *name, size_t size) const {
        return entry.key == Resolver::key(kind, size) && starts_with(name, entry.text, size) && resolver.holds(entry);
    }

    // Documents repeat themselves, so the guess spares most names both the search for their end and the hashing.
    [[gnu::always_inline]] Entry *known(Kind kind, const char *name, uint16_t &guess) const {
        Entry *entry = resolver.entries + guess;
        size_t size = Resolver::size_of(entry->key);
        if (is_named(*entry, kind, name, size) &&
            (kind == ATTRIBUTE ? name[size] == '=' : name[size] == '>' || name[size] == ' ' || name[size] == '/'))
            [[likely]]
            return entry;
        size = name_size(name);
        Entry *home = resolver.home(name, size, Resolver::key(kind, size));
        for (entry = home; entry < home + Resolver::MOST_PROBES; entry++)
            if (is_named(*entry, kind, name, size)) [[likely]]
                return guess = uint16_t(entry - resolver.entries), entry;
        return nullptr;
    }

    // The closing quote, or an offset past the limit.
    size_t value_end(size_t offset, uint8_t quote, size_t limit) const {
        for (; offset <= limit; offset += WIDTH)
            if (uint32_t quotes = Simd::bits(at(text + offset) == quote))
                return offset + __builtin_ctz(quotes);
        return offset;
    }

    void write(size_t row, NameId name, Row parent, size_t begin, size_t end) const {
        names[row] = name, parents[row] = parent, ends[row] = Row(row);
        spans[row].begin = uint32_t(base + begin), spans[row].end = uint32_t(base + end);
    }

    // Moves `offset` to the `>` or `/` after them, which is before `limit`. Gives the next free row, or 0.
    [[gnu::always_inline]] size_t read_attributes(size_t &offset, size_t limit, size_t element, Entry *entry) const {
        uint32_t tag = resolver.next_tag();
        for (size_t row = element + 1;; row++) {
            if (!is_blank(text[offset]))
                return row;
            while (is_blank(text[++offset])) [[unlikely]] {
            }
            if (uint8_t(text[offset]) <= '>')
                return row;
            if (!(entry = known(ATTRIBUTE, text + offset, entry->next_attribute))) [[unlikely]]
                return 0;
            offset += Resolver::size_of(entry->key);
            char quote = text[offset + 1];
            if (text[offset] != '=' || (quote != '"' && quote != '\'') || row >= row_limit ||
                resolver.repeats(*entry, tag)) [[unlikely]]
                return 0;
            size_t begin = offset + 2, end = value_end(begin, quote, limit);
            if (end >= limit) [[unlikely]]
                return 0;
            write(row, entry->name, Row(element), begin, end);
            offset = end + 1;
        }
    }

    [[gnu::always_inline]] void run(Tape &tape, size_t least_depth, size_t max_depth) const {
        size_t offset = tape.unread - base, count = tape.row_count, depth = tape.open_count;
        Row open = tape.open_row;
        Entry *entry = resolver.entries; // of the latest start tag; any will do at first
        for (size_t stop = stops.next(offset); text[stop] == '<' && count < row_limit;) {
            // What follows the `<` tells that the text before it does not go on in a CDATA section.
            uint8_t first = text[stop + 1];
            if (first != '/' && first < 'A') [[unlikely]]
                break;
            if (stop != offset)
                write(count++, TEXT_NAME, open, offset, stop);
            offset = stop;
            stop = stops.next(offset + 1);
            if (first == '/') {
                Text name = tape.names().qualified(names[open]);
                if (depth == least_depth || !starts_with(text + offset + 2, name.data(), name.size()) ||
                    text[offset + 2 + name.size()] != '>') [[unlikely]]
                    break;
                ends[open] = Row(count - 1);
                open = parents[open], depth--;
                offset += name.size() + 3;
                continue;
            }
            if (!(entry = known(ELEMENT, text + offset + 1, entry->next_element)) || depth == max_depth) [[unlikely]]
                break;
            size_t end = offset + 1 + Resolver::size_of(entry->key), next_row = count + 1;
            if (text[end] != '>' && !(next_row = read_attributes(end, stop, count, entry))) [[unlikely]]
                break;
            write(count, entry->name, open, end, end);
            if (text[end] == '>') {
                ends[count] = Tape::OPEN;
                open = Row(count), depth++;
            } else if (text[end] == '/' && text[++end] == '>') {
                ends[count] = Row(next_row - 1);
            } else {
                break;
            }
            count = next_row, offset = end + 1;
        }
        tape.unread = base + offset, tape.row_count = Row(count), tape.open_count = Row(depth), tape.open_row = open;
    }

  public:
    static void read(Tape &tape, Resolver &resolver, const Input &input) {
        // The Tokenizer closes the root, and any element that has declared a namespace.
        ContentReader(tape, resolver, input)
            .run(tape, std::max<size_t>(resolver.declaring_depth(), 1), input.max_depth);
    }
};

} // namespace xfilter
