"""XPath's tokens, and the outline of a query: its form, with the names and constants taken out.

    //book[price < 30]/title    form //{n0}[{n1} < {#0}]/{n2}    names book, price, title    constants 30

Queries of one form have one syntax tree and one plan, so only the first of them is parsed. The form therefore
keeps all that the planner may look at: which names repeat, which are wildcards, and which constants are empty or zero.
"""

import re

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libcpp.string cimport to_string

from xfilter.native.containers cimport decode, make_text, same_text, subtext
from xfilter.xpath.numbers cimport byte_at, is_digit, skip_blanks, to_number

from xfilter.errors import QueryError

# Past this many names, repeats of later ones go unnoticed: the search stays linear, and plans only share less.
cdef size_t NAMES_COMPARED = 64

PLACEHOLDER = re.compile(r"\{([npaw#z'e])(\d+)\}")


cdef inline unsigned int character_at(Text text, size_t offset, size_t* size) noexcept:
    cdef unsigned int character = <unsigned char>byte_at(text, offset)
    cdef size_t following
    size[0] = 1
    if character < 0x80:
        return character
    size[0] = 2 if character < 0xE0 else 3 if character < 0xF0 else 4
    character &= 0xFF >> (size[0] + 1)
    for following in range(1, size[0]):
        character = character << 6 | text.bytes[offset + following] & 0x3F
    return character


cdef inline bint starts_name(unsigned int c) noexcept:
    """NameStartChar of XML 1.0, less the colon."""
    if c < 0x80:
        return c"a" <= c | 0x20 <= c"z" or c == c"_"
    return (
        (0xC0 <= c <= 0x2FF and c != 0xD7 and c != 0xF7) or (0x370 <= c <= 0x1FFF and c != 0x37E)
        or 0x200C <= c <= 0x200D or 0x2070 <= c <= 0x218F or 0x2C00 <= c <= 0x2FEF or 0x3001 <= c <= 0xD7FF
        or 0xF900 <= c <= 0xFDCF or 0xFDF0 <= c <= 0xFFFD or 0x10000 <= c <= 0xEFFFF
    )


cdef inline bint continues_name(unsigned int c) noexcept:
    return (
        starts_name(c) or c"0" <= c <= c"9" or c == c"-" or c == c"."
        or c == 0xB7 or 0x300 <= c <= 0x36F or 0x203F <= c <= 0x2040
    )


cdef size_t skip_name(Text text, size_t offset) noexcept:
    cdef size_t size = 0
    if starts_name(character_at(text, offset, &size)):
        offset += size
        while continues_name(character_at(text, offset, &size)):
            offset += size
    return offset


cdef size_t skip_digits(Text text, size_t offset) noexcept:
    while is_digit(byte_at(text, offset)):
        offset += 1
    return offset


cdef size_t skip_number(Text text, size_t offset) noexcept:
    cdef size_t exponent
    offset = skip_digits(text, offset)
    if byte_at(text, offset) == c".":
        offset = skip_digits(text, offset + 1)
    if byte_at(text, offset) in b"eE":
        exponent = offset + 1 + (byte_at(text, offset + 1) in b"+-")
        if is_digit(byte_at(text, exponent)):
            return skip_digits(text, exponent)
    return offset


cdef Lexeme read_literal(Text text, size_t start) noexcept:
    """An invalid lexeme is the quote that is never closed, or a character that XML does not allow."""
    cdef size_t offset = start + 1, size = 0
    cdef unsigned int character
    while offset < text.size:
        character = character_at(text, offset, &size)
        if character == <unsigned int>text.bytes[start]:
            return Lexeme(LITERAL, start, offset + 1)
        if (character < 0x20 and character not in (9, 10, 13)) or character in (0xFFFE, 0xFFFF):
            return Lexeme(INVALID, offset, offset + size)
        offset += size
    return Lexeme(INVALID, start, start + 1)


cdef Lexeme read_name(Text text, size_t start) noexcept:
    cdef bint star = text.bytes[start] == c"*"
    cdef size_t stop = start + 1 if star else skip_name(text, start), after
    if byte_at(text, stop) == c":":
        if byte_at(text, stop + 1) == c"*" and not star:
            return Lexeme(NAME, start, stop + 2)
        after = skip_name(text, stop + 1)
        if after > stop + 1:
            stop = after
    if star:
        return Lexeme(STAR if stop == start + 1 else NAME, start, stop)
    after = skip_blanks(text, stop)
    if byte_at(text, after) == c"(":
        return Lexeme(FUNCTION, start, stop)
    if byte_at(text, after) == c":" and byte_at(text, after + 1) == c":":
        return Lexeme(AXIS, start, stop)
    return Lexeme(NAME, start, stop)


cdef Lexeme read_symbol(Text text, size_t start) noexcept:
    cdef char first = text.bytes[start], second = byte_at(text, start + 1)
    cdef size_t size = 0
    if first in b"<>!" and second == c"=" or first == second == c"/":
        return Lexeme(OPERATOR, start, start + 2)
    if first in b".:" and second == first:
        return Lexeme(PUNCTUATION, start, start + 2)
    if first in b"/|+-=<>*":
        return Lexeme(OPERATOR, start, start + 1)
    if first in b"()[].@,":
        return Lexeme(PUNCTUATION, start, start + 1)
    if first == c"$":
        return Lexeme(VARIABLE, start, skip_name(text, start + 1))
    character_at(text, start, &size)
    return Lexeme(INVALID, start, start + size)


cdef Lexeme read_after(Text text, Lexeme previous) noexcept:
    """The next token. After an operand, a name or a * is an operator (XPath 1.0, section 3.7)."""
    cdef size_t start = skip_blanks(text, previous.stop)
    cdef char first = byte_at(text, start)
    cdef bint after_operand = previous.kind in (NAME, STAR, LITERAL, NUMBER, VARIABLE) or (
        previous.kind == PUNCTUATION and text.bytes[previous.start] in b")]."
    )
    cdef size_t size = 0
    if start == text.size:
        return Lexeme(END, start, start)
    if first in b"'\"":
        return read_literal(text, start)
    if is_digit(first) or first == c"." and is_digit(byte_at(text, start + 1)):
        return Lexeme(NUMBER, start, skip_number(text, start))
    if starts_name(character_at(text, start, &size)):
        return Lexeme(OPERATOR, start, skip_name(text, start)) if after_operand else read_name(text, start)
    if first == c"*" and not after_operand:
        return read_name(text, start)
    return read_symbol(text, start)


cdef Text utf8_of(str xpath) except *:
    cdef Py_ssize_t size = 0
    cdef const char* c_bytes
    try:
        c_bytes = PyUnicode_AsUTF8AndSize(xpath, &size)
    except UnicodeEncodeError as error:
        raise QueryError("the query holds bytes that are not valid text; write it in UTF-8", error.start) from None
    return make_text(c_bytes, size)


@cython.final
cdef class Outline:
    """The outline of the query that was last read. Its names and constants are views of that query's text."""

    cdef int read(self, str xpath) except -1:
        """An invalid query gets the empty form, which has no plan, so it reaches the parser and its messages."""
        cdef Text text = utf8_of(xpath)
        cdef Lexeme lexeme = Lexeme(END, 0, 0)
        cdef size_t previous_stop
        self.source = xpath
        self.form.clear()
        self.names.clear()
        self.constants.clear()
        while True:
            previous_stop = lexeme.stop
            lexeme = read_after(text, lexeme)
            if lexeme.kind == INVALID:
                self.form.clear()
            if lexeme.kind in (END, INVALID):
                return 0
            if lexeme.start > previous_stop > 0:
                self.form.push_back(c" ")
            self.note(lexeme, subtext(text, lexeme.start, lexeme.stop))

    cdef size_t note(self, Lexeme lexeme, Text text) noexcept:
        """Adds a token to the outline, and returns its slot among the names or the constants."""
        cdef size_t slot = self.constants.size()
        cdef char mark
        if lexeme.kind == NAME:
            slot = self.name_slot(text)
            mark = name_mark(text)
        elif lexeme.kind == LITERAL:
            self.constants.push_back(text)
            mark = c"'" if text.size > 2 else c"e"
        elif lexeme.kind == NUMBER:
            self.constants.push_back(text)
            mark = c"#" if to_number(text) > 0 else c"z"
        else:
            self.form.append(text.bytes, text.size)
            return 0
        self.form.push_back(c"{")
        self.form.push_back(mark)
        self.form.append(to_string(slot))
        self.form.push_back(c"}")
        return slot

    cdef size_t name_slot(self, Text name) noexcept:
        cdef size_t slot
        for slot in range(min(self.names.size(), NAMES_COMPARED)):
            if same_text(self.names[slot], name):
                return slot
        self.names.push_back(name)
        return self.names.size() - 1


cdef char name_mark(Text name) noexcept:
    if name.bytes[0] == c"*":
        return c"a"
    if name.bytes[name.size - 1] == c"*":
        return c"w"
    return c"p" if prefix_size(name) else c"n"


def fill(str form, names, constants):
    """The query that has this outline."""
    return PLACEHOLDER.sub(lambda found: (names if found[1] in "npaw" else constants)[int(found[2])], form)


def tokenize(str xpath):
    """Each token as (kind, text, position, slot), up to the END or the first INVALID one."""
    cdef Text text = utf8_of(xpath), spelling
    cdef Lexeme lexeme = Lexeme(END, 0, 0)
    cdef Outline outline = Outline()
    cdef size_t counted = 0, position = 0
    tokens = []
    while True:
        lexeme = read_after(text, lexeme)
        spelling = subtext(text, lexeme.start, lexeme.stop)
        position += len(decode(subtext(text, counted, lexeme.start)))
        counted = lexeme.start
        tokens.append((lexeme.kind, decode(spelling), position, outline.note(lexeme, spelling)))
        if lexeme.kind in (END, INVALID):
            return tokens


def number(str text):
    """XPath's number() of a string, as libxml2 computes it."""
    return to_number(utf8_of(text))
