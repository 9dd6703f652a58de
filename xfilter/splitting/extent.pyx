"""Where one record ends. The scan can stop at any byte, and go on when more has come.

It follows only what decides nesting: tags, quotes, comments, CDATA, instructions and the DTD. On well-formed XML it is
exact. Judging a record is left to the reader, so on anything else it goes on as best it can, and leaves clues for the
splitter about where the next record starts:

    <order><qty>5          `namesake_at`: the first element inside that is named as the root is
    <order>...</order>

    <order>5</ordre>       `stray_end_at`: after an end tag that closes nothing, where the root's own was due
"""

cimport cython
from libc.string cimport memchr, memcmp

cdef enum:
    # A step gives one of these, or an Ending.
    WAIT = 0
    GO_ON = 4
    # The reader refuses far less.
    DEEPEST = 4096
    LONGEST_LINE_PREFIX = 1024


cdef inline int begins(Bytes data, Py_ssize_t size, const char* mark, Py_ssize_t length) noexcept:
    """1 or 0, or -1 if only more bytes can tell."""
    if size >= length:
        return memcmp(data, mark, length) == 0
    return -(memcmp(data, mark, size) == 0)


@cython.final
cdef class Extent:
    def __init__(self, bint skips_text):
        self.skips_text = skips_text

    cdef void restart(self, Py_ssize_t at, bint in_sequence) noexcept:
        self.at, self.in_sequence, self.inside = at, in_sequence, Inside.CONTENT
        self.root_at = self.namesake_at = self.stray_end_at = -1
        self.broken = self.declared = self.has_doctype = self.has_markup = False
        self.has_namesake = self.namesake_starts_line = self.namesake_closed = False
        self.root.clear()
        self.open_names.clear()

    cdef void shift(self, Py_ssize_t count) noexcept:
        """So many bytes have been passed on, and the clues in them are of no more use."""
        self.at -= count
        self.root_at = max(self.root_at - count, -1)
        self.stray_end_at = max(self.stray_end_at - count, -1)
        self.namesake_at = max(self.namesake_at - count, -1)
        if self.namesake_at < 0:
            self.namesake_starts_line = self.namesake_closed = False

    cdef Ending scan(self, Bytes data, Py_ssize_t size, bint begins_line) except *:
        cdef int step = GO_ON
        self.data, self.size, self.begins_line = data, size, begins_line
        while step == GO_ON:
            if self.at == size:
                return Ending.NOT_YET
            elif self.inside == Inside.CONTENT:
                step = self.content()
            elif self.inside == Inside.START_TAG:
                step = self.start_tag()
            elif self.inside == Inside.END_TAG:
                step = self.end_tag()
            elif self.inside == Inside.VALUE or self.inside == Inside.LITERAL:
                step = self.quoted()
            elif self.inside == Inside.COMMENT:
                step = self.section(c"-", 2)
            elif self.inside == Inside.CDATA:
                step = self.section(c"]", 2)
            elif self.inside == Inside.INSTRUCTION:
                step = self.section(c"?", 1)
            else:
                step = self.dtd()
        return <Ending>step

    cdef int content(self) except -1:
        cdef Bytes found
        if self.data[self.at] == c"<":
            return self.markup()
        if self.open_names.empty() and not self.has_doctype:
            if not is_blank(self.data[self.at]):
                return <int>Ending.TEXT_BEFORE_ROOT
            self.at += 1
            return GO_ON
        found = <Bytes>memchr(self.data + self.at, c"<", self.size - self.at)
        self.at = self.size if found == NULL else found - self.data
        return GO_ON

    cdef int markup(self) except -1:
        cdef Bytes here = self.data + self.at
        cdef Py_ssize_t left = self.size - self.at
        if left < 2:
            return WAIT
        if starts_name(here[1]):
            return self.open_element()
        if here[1] == c"/":
            return self.close_element()
        if here[1] == c"?":
            if left < 6 and begins(here, left, b"<?xml", 5):
                return WAIT
            if left >= 6 and begins(here, left, b"<?xml", 5) and is_blank(here[5]):
                if self.has_markup:
                    return <int>Ending.INTERRUPTED
                self.declared = True
            return self.enter(Inside.INSTRUCTION, 2)
        if here[1] != c"!":
            self.broken = True
            return self.enter(Inside.CONTENT, 1)
        if begins(here, left, b"<!--", 4) < 0 or begins(here, left, b"<![CDATA[", 9) < 0:
            return WAIT
        if begins(here, left, b"<!--", 4):
            return self.enter(Inside.COMMENT, 4)
        if begins(here, left, b"<![CDATA[", 9):
            return self.enter(Inside.CDATA, 9)
        if self.open_names.empty():
            self.has_doctype = True
            return self.enter(Inside.DTD, 2)
        self.broken = True
        return <int>Ending.INTERRUPTED if here[2] == c"D" else self.enter(Inside.CONTENT, 2)

    cdef int open_element(self) except -1:
        cdef Name name = name_at(self.data, self.at + 1, self.size)
        cdef bint starts_line
        if name.end < 0:
            return WAIT
        if self.open_names.empty():
            self.root_at, self.root_hash = self.at, name.hash
            self.root.assign(<const char*>self.data + self.at + 1, <size_t>(name.end - self.at - 1))
        elif name.hash == self.root_hash:
            starts_line = self.starts_line()
            self.has_namesake = True
            self.namesake_starts_line |= starts_line
            if self.namesake_at < 0:
                self.namesake_at = self.at
            if self.broken and (starts_line or self.in_sequence or self.skips_text):
                return <int>Ending.INTERRUPTED
        if self.open_names.size() == DEEPEST:
            self.open_names.pop_back()
            self.broken = True
        self.open_names.push_back(name.hash)
        self.after_slash = False
        return self.enter(Inside.START_TAG, name.end - self.at)

    cdef int close_element(self) noexcept:
        """An end tag closes the nearest open element of its name, with all that was left open in it."""
        cdef Name name = name_at(self.data, self.at + 2, self.size)
        cdef size_t depth = self.open_names.size()
        if name.end < 0:
            return WAIT
        while depth and self.open_names[depth - 1] != name.hash:
            depth -= 1
        self.broken |= depth == 0 or depth != self.open_names.size()
        if depth == 0:
            if self.open_names.size() == 1 and self.stray_end_at < 0:
                self.stray_end_at = name.end + (self.data[name.end] == c">")
            return self.enter(Inside.CONTENT, name.end - self.at)
        while self.open_names.size() > depth:
            self.open_names.pop_back()
        return self.enter(Inside.END_TAG, name.end - self.at)

    cdef int start_tag(self) noexcept:
        cdef unsigned char byte
        while self.at < self.size:
            byte = self.data[self.at]
            if byte == c"<":
                self.broken = True
                return self.enter(Inside.CONTENT, 0)
            if byte == c">":
                self.enter(Inside.CONTENT, 1)
                return self.leave_tag() if self.after_slash else GO_ON
            self.after_slash = byte == c"/"
            if byte == c'"' or byte == c"'":
                self.quote = byte
                return self.enter(Inside.VALUE, 1)
            self.at += 1
        return WAIT

    cdef int end_tag(self) noexcept:
        cdef unsigned char byte = self.data[self.at]
        if is_blank(byte):
            return self.enter(Inside.END_TAG, 1)
        self.broken |= byte != c">"
        self.enter(Inside.CONTENT, byte == c">")
        return self.leave_tag()

    cdef int leave_tag(self) noexcept:
        self.namesake_closed |= self.namesake_at >= 0 and self.open_names.back() == self.root_hash
        self.open_names.pop_back()
        return <int>Ending.CLOSED if self.open_names.empty() else GO_ON

    cdef int quoted(self) noexcept:
        cdef bint is_value = self.inside == Inside.VALUE
        cdef unsigned char forbidden = c"<" if is_value else self.quote
        cdef Py_ssize_t at = self.at
        while at < self.size and self.data[at] != self.quote and self.data[at] != forbidden:
            at += 1
        self.at = at
        if at == self.size:
            return WAIT
        if self.data[at] == self.quote:
            return self.enter(Inside.START_TAG if is_value else Inside.DTD, 1)
        self.broken = True
        return self.enter(Inside.CONTENT, 0)

    cdef int section(self, unsigned char mark, int marks) noexcept:
        """To the end of what closes with `marks` of `mark` and a `>`. Marks at the end of the data are seen again."""
        cdef Py_ssize_t start = self.at, at = self.at + marks
        cdef Bytes found
        while at < self.size:
            found = <Bytes>memchr(self.data + at, c">", self.size - at)
            if found == NULL:
                break
            at = found - self.data + 1
            if self.data[at - 2] == mark and self.data[at - 1 - marks] == mark:
                return self.enter(Inside.CONTENT, at - start)
        self.at = max(start, self.size - marks)
        return WAIT

    cdef int dtd(self) noexcept:
        """The internal subset is scanned as content is, so its comments and declarations need no more states."""
        cdef unsigned char byte = self.data[self.at]
        if byte == c'"' or byte == c"'":
            self.quote = byte
            return self.enter(Inside.LITERAL, 1)
        if byte == c"<":
            return self.enter(Inside.CONTENT, 0)
        return self.enter(Inside.CONTENT if byte == c">" or byte == c"[" else Inside.DTD, 1)

    cdef int enter(self, Inside inside, Py_ssize_t length) noexcept:
        self.inside, self.has_markup = inside, True
        self.at += length
        return GO_ON

    cdef bint starts_line(self) noexcept:
        """Whether the tag here stands as a record would: first on its line, or in a log, after the line's prefix."""
        cdef Py_ssize_t start = self.at
        cdef Py_ssize_t earliest = max(0, self.at - LONGEST_LINE_PREFIX) if self.skips_text else self.at
        while start > earliest and self.data[start - 1] >= c" " and self.data[start - 1] != c"<":
            start -= 1
        if not (self.data[start - 1] < c" " and self.data[start - 1] != c"\t" if start else self.begins_line):
            return False
        return self.data[start] != c" "
