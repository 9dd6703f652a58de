#include "xfilter/engines/tree/text/strings.h"

#include <numeric>
#include <utility>

#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/native/hash.h"

namespace xfilter::tree {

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
    bool may_change = false;
    for (size_t offset = 1; offset < text.size(); offset++)
        may_change |= uint8_t(text[offset]) < ' ' + (text[offset - 1] == ' ');
    if (!may_change)
        return text;
    char *result = scratch.allocate<char>(text.size());
    size_t size = 0;
    bool after_blank = false;
    for (char byte : text) {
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
}

char32_t Translation::look_up(char32_t character) const {
    auto found = std::partition_point(listed.begin(), listed.end(), [=](auto pair) { return pair.first < character; });
    return found != listed.end() && found->first == character ? found->second : character;
}

Text Translation::apply(Text text, Scratch &scratch) const {
    TextBuilder result(scratch, text.size());
    for (size_t offset = 0; offset < text.size();) {
        char *run = result.room(text.size() - offset);
        size_t size = 0;
        for (; offset < text.size() && uint8_t(text[offset]) < 0x80 && ascii[text[offset]] != LISTED; offset++) {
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
