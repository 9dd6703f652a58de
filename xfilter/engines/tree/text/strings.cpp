#include "xfilter/engines/tree/text/strings.h"

#include <bit>
#include <numeric>
#include <utility>

#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/native/hash.h"

namespace xfilter::tree {
namespace {

using Bytes = uint8_t __attribute__((vector_size(16)));

// How much of a trimmed text is surely normalised: it has no control character, and no space after another.
size_t normal_prefix(Text text) {
    size_t offset = 1;
    for (; offset + sizeof(Bytes) <= text.size(); offset += sizeof(Bytes)) {
        Bytes bytes = load<Bytes>(text.data() + offset), before = load<Bytes>(text.data() + offset - 1);
        auto odd = std::bit_cast<std::array<uint64_t, 2>>((bytes < ' ') | ((bytes == ' ') & (before == ' ')));
        if (odd[0] | odd[1])
            break;
    }
    while (offset < text.size() && uint8_t(text[offset]) >= ' ' + (text[offset - 1] == ' '))
        offset++;
    return offset;
}

} // namespace

size_t find(Text text, Text needle, size_t from) {
    // The library's search may compare the whole needle at every offset, and memmem takes a while to start.
    constexpr size_t FEW_COMPARISONS = 4096;
    if ((text.size() - from) * needle.size() <= FEW_COMPARISONS)
        return text.find(needle, from);
    const void *found = memmem(text.data() + from, text.size() - from, needle.data(), needle.size());
    return found ? static_cast<const char *>(found) - text.data() : Text::npos;
}

Text substring(Text text, double first, double after) {
    if (!(first < after))
        return {};
    auto before = [&](double position) { return size_t(std::clamp(position - 1, 0.0, double(text.size()))); };
    size_t skipped = before(first), count = before(after) - skipped;
    if (is_ascii(text.substr(0, skipped + count)))
        return text.substr(skipped, count);
    size_t start = skip_characters(text, 0, skipped);
    return text.substr(start, skip_characters(text, start, count) - start);
}

Text normalize_space(Text text, Scratch &scratch) {
    text = trimmed(text);
    size_t size = normal_prefix(text);
    if (size >= text.size())
        return text;
    char *result = scratch.allocate<char>(text.size());
    bool after_blank = text[size - 1] == ' ';
    for (char byte : text.substr(text.copy(result, size))) {
        bool blank = is_blank(byte);
        result[size] = blank ? ' ' : byte;
        size += !(blank && after_blank);
        after_blank = blank;
    }
    return {scratch.shrink(result, size).data(), size};
}

Translation::Translation(Text from, Text to) {
    std::iota(ascii.begin(), ascii.end(), 0);
    std::array<bool, 0x80> seen{};
    for (size_t source = 0, target = 0; source < from.size();) {
        char32_t old = read_character(from, source),
                 replacement = target < to.size() ? read_character(to, target) : REMOVED;
        if (old < 0x80) {
            if (std::exchange(seen[old], true))
                continue;
            ascii[old] = replacement < 0x80 ? char(replacement) : LISTED;
        }
        if (old >= 0x80 || replacement >= 0x80)
            listed.emplace_back(old, replacement);
    }
    // The first of a repeated character counts.
    std::stable_sort(listed.begin(), listed.end(), [](auto a, auto b) { return a.first < b.first; });
    uint8_t first = 0, stop = 0x80;
    for (; first < stop && ascii[first] == first; first++) {
    }
    for (; first < stop && ascii[stop - 1] == stop - 1; stop--) {
    }
    bool is_shift = first < stop;
    for (uint8_t old = first; old < stop; old++)
        is_shift &= ascii[old] != REMOVED && ascii[old] != LISTED && ascii[old] - old == ascii[first] - first;
    if (is_shift)
        range_first = first, range_size = stop - first, range_shift = ascii[first] - first;
}

// Sixteen bytes at a time, up to those that may need a look-up. Gives how many it has done.
size_t Translation::shift_range(Text text, char *result) const {
    size_t done = 0;
    for (; range_size && done + sizeof(Bytes) <= text.size(); done += sizeof(Bytes)) {
        if (!listed.empty() && !is_ascii(text.substr(done, sizeof(Bytes))))
            break;
        Bytes bytes = load<Bytes>(text.data() + done);
        bytes += Bytes(Bytes(bytes - range_first) < range_size) & range_shift;
        std::memcpy(result + done, &bytes, sizeof bytes);
    }
    // It may have stopped inside a character, if nothing outside ASCII changes.
    for (; done && done < text.size() && (uint8_t(text[done]) & 0xC0) == 0x80; done++)
        result[done] = text[done];
    return done;
}

char32_t Translation::look_up(char32_t character) const {
    auto found = std::partition_point(listed.begin(), listed.end(), [=](auto pair) { return pair.first < character; });
    return found != listed.end() && found->first == character ? found->second : character;
}

Text Translation::apply(Text text, Scratch &scratch) const {
    TextBuilder result(scratch, text.size());
    for (size_t offset = 0; offset < text.size();) {
        char *run = result.room(text.size() - offset);
        size_t size = shift_range(text.substr(offset), run);
        for (offset += size; offset < text.size() && uint8_t(text[offset]) < 0x80 && ascii[text[offset]] != LISTED;
             offset++) {
            char byte = run[size] = ascii[text[offset]];
            size += byte != REMOVED;
        }
        result.advance(size);
        if (offset < text.size())
            if (char32_t character = look_up(read_character(text, offset)); character != REMOVED)
                result.append(Encoded(character));
    }
    return result.finish();
}

CodeList::CodeList(std::vector<Text> texts) {
    codes.reserve(texts.size());
    for (Text text : texts)
        codes.push_back({hash_text(text), text});
    std::sort(codes.begin(), codes.end(), [](const Code &a, const Code &b) { return a.hash < b.hash; });
}

CodeList CodeList::between_spaces(Text list) {
    std::vector<Text> codes;
    for (size_t space = list.find(' '), next; space != list.npos; space = next)
        if ((next = list.find(' ', space + 1)) != list.npos)
            codes.push_back(list.substr(space + 1, next - space - 1));
    return CodeList(std::move(codes));
}

bool CodeList::has(Text text) const {
    uint64_t hash = hash_text(text);
    auto code = std::partition_point(codes.begin(), codes.end(), [=](const Code &code) { return code.hash < hash; });
    for (; code != codes.end() && code->hash == hash; ++code)
        if (code->text == text)
            return true;
    return false;
}

} // namespace xfilter::tree
