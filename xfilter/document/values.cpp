// String-values that are not simply a span of the tape's bytes. Each is worked out once.
#include "xfilter/document/tape.h"

namespace xfilter {

namespace {

constexpr char NOTHING[OVERREAD_BYTES] = {};

} // namespace

Text Tape::remembered_value(Row row) {
    bool is_parent = kind(row) & (ELEMENT | DOCUMENT);
    if (is_parent) {
        auto ends_start_tag = [&](Row other) {
            return other == row || (parent(other) == row && kind(other) == ATTRIBUTE);
        };
        Row last = std::min(end(row), row_count - 1);
        if (ends_start_tag(last))
            return {NOTHING, 0};
        if (name(last) == TEXT_NAME && ends_start_tag(last - 1))
            return value(last);
        // Joining each element of a nest on its own would be quadratic.
        if (end(row) == OPEN || derived.joining_work > 2 * (byte_count + row_count))
            return slice_of_all_text(row, last);
    }
    if (row >= derived.value_numbers.size())
        derived.value_numbers.resize(row_count);
    if (!derived.value_numbers[row]) {
        derived.values.push_back(is_parent ? joined(row) : decoded(row));
        derived.value_numbers[row] = uint32_t(derived.values.size());
    }
    Text known = derived.values[derived.value_numbers[row] - 1];
    return known.data() ? known : bytes_of(row);
}

// Null for a row whose bytes are its value. They move when the tape grows, so a view of them cannot be remembered.
Text Tape::decoded(Row row) {
    Text source = bytes_of(row);
    if (!may_need_decoding(kind(row), source))
        return {};
    char *start = derived.arena.allocate<char>(source.size() + OVERREAD_BYTES);
    return {start, size_t(decode(kind(row), source, start) - start)};
}

Text Tape::joined(Row element) {
    size_t most = 0;
    for (Row row = element; row <= end(element); row++)
        most += name(row) == TEXT_NAME ? bytes_of(row).size() : 0;
    derived.joining_work += most + end(element) - element;
    char *start = derived.arena.allocate<char>(most + OVERREAD_BYTES), *out = start;
    for (Row row = element; row <= end(element); row++)
        if (Text text = bytes_of(row); name(row) == TEXT_NAME)
            out = row < settled() ? std::copy(text.begin(), text.end(), out) : decode(TEXT, text, out);
    return {start, size_t(out - start)};
}

Text Tape::slice_of_all_text(Row first, Row last) {
    std::vector<uint32_t> &offsets = derived.text_offsets;
    std::string &all = derived.all_text;
    if (offsets.empty())
        offsets.push_back(0);
    for (Row row = Row(offsets.size() - 1); row < row_count; row++) {
        Text text = name(row) == TEXT_NAME ? bytes_of(row) : Text(NOTHING, 0);
        all.resize(offsets.back() + text.size() + OVERREAD_BYTES);
        char *out = all.data() + offsets.back();
        out = row < settled() ? std::copy(text.begin(), text.end(), out) : decode(TEXT, text, out);
        offsets.push_back(uint32_t(out - all.data()));
    }
    return Text(all).substr(offsets[first], offsets[last + 1] - offsets[first]);
}

} // namespace xfilter
