#include "xfilter/engines/tree/text/unicode.h"

#include <array>

#include "xfilter/engines/tree/lazy.h"
#include "xfilter/engines/tree/library_calls.h"
#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {
namespace {

// These mirror library.py.
constexpr size_t PAGE_SIZE = 256;
enum class PartInWords : uint8_t { SEPARATOR, LETTER, MARK, UNSPACED, IGNORED };

struct Character {
    PartInWords part;
    uint8_t first_class, last_class; // the combining classes at the ends of its decomposition
    Text lower, upper, folded, caseless;
};

struct Page {
    std::string records;
    std::array<Character, PAGE_SIZE> characters;

    explicit Page(uint32_t number) : records(library::page(number)) {
        size_t offset = 0;
        auto byte = [&] { return uint8_t(records[offset++]); };
        auto text = [&] {
            size_t size = byte();
            offset += size;
            return Text(records).substr(offset - size, size);
        };
        for (Character &character : characters)
            character = {PartInWords(byte()), byte(), byte(), text(), text(), text(), text()};
    }
};

Lazy<Page> pages[(LAST_CHARACTER + 1) / PAGE_SIZE];

const Character &data_of(char32_t character) {
    uint32_t number = character / PAGE_SIZE;
    return pages[number].get([=] { return std::make_unique<Page>(number); }).characters[character % PAGE_SIZE];
}

template <char ascii(char)> Text mapped(Text text, Text Character::*form, Scratch &scratch) {
    TextBuilder result(scratch, text.size());
    if (is_ascii(text)) {
        std::transform(text.begin(), text.end(), result.room(text.size()), ascii);
        result.advance(text.size());
        return result.finish();
    }
    for (size_t offset = 0; offset < text.size();)
        if (char32_t character = read_character(text, offset); character < 0x80)
            result.append(ascii(char(character)));
        else
            result.append(data_of(character).*form);
    return result.finish();
}

// Character by character, unless marks have to be put in their canonical order.
Text caseless(Text text, Scratch &scratch) {
    TextBuilder result(scratch, text.size());
    uint8_t last_class = 0;
    for (size_t offset = 0; offset < text.size();) {
        if (char32_t character = read_character(text, offset); character < 0x80) {
            result.append(ascii_lower(char(character)));
            last_class = 0;
        } else if (const Character &data = data_of(character); !data.first_class || data.first_class >= last_class) {
            result.append(data.caseless);
            last_class = data.last_class;
        } else {
            return scratch.copy(library::caseless(text));
        }
    }
    return result.finish();
}

constexpr auto ASCII_WORD_FORMS = [] {
    std::array<char, 0x80> forms{};
    for (size_t byte = 0; byte < forms.size(); byte++)
        forms[byte] = is_ascii_letter(byte) || is_digit(byte) ? ascii_lower(char(byte)) : ' ';
    return forms;
}();

Text ascii_word_form(Text text, Scratch &scratch) {
    char *form = scratch.allocate<char>(text.size() + 2);
    size_t size = 0;
    char last = form[size++] = ' ';
    for (char byte : text) {
        char next = form[size] = ASCII_WORD_FORMS[byte];
        size += (next != ' ') | (last != ' ');
        last = next;
    }
    if (last != ' ')
        form[size++] = ' ';
    return {form, size > 1 ? size : 0};
}

} // namespace

Text lower_case(Text text, Scratch &scratch) { return mapped<ascii_lower>(text, &Character::lower, scratch); }
Text upper_case(Text text, Scratch &scratch) { return mapped<ascii_upper>(text, &Character::upper, scratch); }
Text fold_case(Text text, Scratch &scratch) { return mapped<ascii_lower>(text, &Character::folded, scratch); }

char32_t fold_case(char32_t character) {
    size_t offset = 0;
    return character < 0x80 ? ascii_lower(char(character)) : read_character(data_of(character).folded, offset);
}

Text word_form(Text text, Scratch &scratch) {
    using enum PartInWords;
    if (is_ascii(text))
        return ascii_word_form(text, scratch);
    text = caseless(text, scratch);
    TextBuilder form(scratch, text.size() + 2);
    PartInWords last_word = SEPARATOR;
    bool in_word = false;
    for (size_t offset = 0, start = 0; offset < text.size(); start = offset) {
        char32_t character = read_character(text, offset);
        PartInWords part = character >= 0x80                    ? data_of(character).part
                           : ASCII_WORD_FORMS[character] == ' ' ? SEPARATOR
                                                                : LETTER;
        if (part == LETTER || part == UNSPACED) {
            if (part == UNSPACED && last_word == UNSPACED && !in_word)
                form.append(" .");
            if (!in_word || part == UNSPACED || last_word == UNSPACED)
                form.append(' ');
            in_word = true, last_word = part;
        }
        in_word &= part != SEPARATOR;
        if (in_word && part != IGNORED)
            form.append(text.substr(start, offset - start));
    }
    if (last_word != SEPARATOR)
        form.append(' ');
    return form.finish();
}

Text normalize_unicode(Text text, Text form, Scratch &scratch) {
    form = trimmed(form);
    for (Text known : {"NFC", "NFD", "NFKC", "NFKD"})
        if (equal_ignoring_ascii_case(form, known)) {
            if (is_ascii(text))
                return text;
            TextBuilder result(scratch, text.size());
            result.append(library::normalized(known, text));
            return result.finish();
        }
    if (!form.empty())
        fail({"the normalization form ", quoted(form), " is not one of NFC, NFD, NFKC and NFKD"});
    return text;
}

} // namespace xfilter::tree
