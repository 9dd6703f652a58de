"""The part of an input that has arrived and has not been passed on, and the line and column at which it starts.

`batch` is the short way through a run of sound records, with no Python in between. It stops before anything that
needs a judgement, and the splitter then takes that one record by `begin`, `scan` and `take`.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.string cimport memchr, memcmp
from libcpp.unordered_set cimport unordered_set

from xfilter.splitting.extent cimport Bytes, Ending, Extent, is_blank, name_at, starts_name

cdef enum:
    MOST_ROOTS = 256


@cython.final
cdef class Window:
    cdef readonly bytearray data
    cdef readonly Extent extent
    cdef readonly Py_ssize_t line, column, records, skipped_bytes
    cdef readonly bint skipped_text
    cdef readonly list roots
    """The names of the sound records so far."""
    cdef readonly bint roots_nest
    """Whether a sound record had an element of its own name inside."""
    cdef readonly bint one_line_each
    cdef unordered_set[uint64_t] root_hashes
    cdef uint64_t latest_root
    cdef Py_ssize_t record_line
    cdef bint skips_text, after_return

    def __init__(self, bint skips_text):
        self.data, self.extent, self.roots = bytearray(), Extent(skips_text), []
        self.skips_text, self.one_line_each = skips_text, True
        self.line = self.column = 1

    def begin(self):
        """A record starts at the first byte."""
        self.extent.restart(0, self.records > 0)
        self.record_line = self.line

    def scan(self):
        return self.extent.scan(self.bytes(), len(self.data), self.column == 1)

    def take(self, Py_ssize_t count):
        taken = PyBytes_FromStringAndSize(<const char*>self.bytes(), min(count, len(self.data)))
        self.drop(len(taken))
        self.extent.shift(len(taken))
        return taken

    def finish(self, bint is_sound):
        """The record has all been taken."""
        self.records += 1
        if is_sound:
            self.learn(self.line == self.record_line)

    def skip(self, Py_ssize_t count, bint blank=False):
        count = min(count, len(self.data))
        marks = self.data.count(b"\xef\xbb\xbf", 0, count) if blank else 0
        if blank:
            self.skipped_bytes += count
        else:
            self.note_skipped(0, count)
        self.drop(count)
        self.column = max(1, self.column - marks)

    def batch(self, Py_ssize_t longest):
        """The sound records that come next, each with what follows it in sight: their bytes, lines and columns."""
        cdef Bytes data = self.bytes()
        cdef Py_ssize_t size = len(self.data), done = 0, counted = 0, start, end
        cdef list documents = [], lines = [], columns = []
        while (start := self.next_start(done, size)) >= 0:
            self.extent.restart(start, True)
            if self.extent.scan(data, size, False) != Ending.CLOSED or self.extent.broken:
                break
            end = self.extent.at
            if end - start > longest or self.may_have_epilog(end, size):
                break
            self.note_skipped(done, start)
            self.count_lines(counted, start)
            documents.append(PyBytes_FromStringAndSize(<const char*>data + start, end - start))
            lines.append(self.line)
            columns.append(self.column)
            self.learn(self.one_line_each and memchr(data + start, c"\n", end - start) == NULL)
            counted, done = start, end
        self.count_lines(counted, done)
        self.records += len(documents)
        del self.data[:done]
        return documents, lines, columns

    cdef Bytes bytes(self) noexcept:
        return <Bytes>PyByteArray_AS_STRING(self.data)

    cdef Py_ssize_t next_start(self, Py_ssize_t at, Py_ssize_t size) noexcept:
        """-1 unless it is beyond doubt. In text, that is only a declaration or the name of an earlier record."""
        cdef Bytes data = self.bytes()
        cdef Bytes found
        if not self.skips_text:
            at = self.after_blanks(at, size)
            return at if at + 1 < size and data[at] == c"<" and data[at + 1] != c"/" else -1
        while (found := <Bytes>memchr(data + at, c"<", size - at)) != NULL:
            at = found - data
            if at + 6 > size or (at > 0 and data[at - 1] == 0xBF):  # the end of a byte-order mark
                break
            if starts_name(data[at + 1]):
                return at if self.root_hashes.count(name_at(data, at + 1, size).hash) else -1
            if data[at + 1] == c"?" or data[at + 1] == c"!" or data[at + 1] == c"/":
                return at if memcmp(found, b"<?xml ", 6) == 0 else -1
            at += 1
        return -1

    cdef Py_ssize_t after_blanks(self, Py_ssize_t at, Py_ssize_t size) noexcept:
        cdef Bytes data = self.bytes()
        while at < size and (is_blank(data[at]) or data[at] == 0):
            at += 1
        return at

    cdef bint may_have_epilog(self, Py_ssize_t at, Py_ssize_t size) noexcept:
        cdef Bytes data = self.bytes()
        at = self.after_blanks(at, size)
        if at + 6 > size:
            return True
        if data[at] != c"<":
            return False
        return data[at + 1] == c"!" or (data[at + 1] == c"?" and memcmp(data + at, b"<?xml ", 6) != 0)

    cdef int learn(self, bint is_one_line) except -1:
        self.roots_nest |= self.extent.has_namesake
        self.one_line_each &= is_one_line
        if self.extent.root_hash == self.latest_root:
            return 0
        self.latest_root = self.extent.root_hash
        if self.root_hashes.size() < MOST_ROOTS and not self.root_hashes.count(self.extent.root_hash):
            self.root_hashes.insert(self.extent.root_hash)
            self.roots.append(self.extent.root)
        return 0

    cdef void note_skipped(self, Py_ssize_t start, Py_ssize_t end) noexcept:
        self.skipped_bytes += end - start
        self.skipped_text = self.skipped_text or self.after_blanks(start, end) < end

    cdef int drop(self, Py_ssize_t count) except -1:
        self.count_lines(0, count)
        del self.data[:count]
        return 0

    cdef void count_lines(self, Py_ssize_t start, Py_ssize_t end) noexcept:
        """A line ends in LF, CRLF or CR. Columns count the characters of UTF-8."""
        cdef Bytes data = self.bytes()
        cdef Bytes found
        cdef Py_ssize_t at = start, line_start = start, characters = 0
        if start == end:
            return
        while (found := <Bytes>memchr(data + at, c"\r", end - at)) != NULL:
            line_start = at = found - data + 1
            self.line += 1
        at = start
        while (found := <Bytes>memchr(data + at, c"\n", end - at)) != NULL:
            at = found - data + 1
            self.line += not (data[at - 2] == c"\r" if at - 1 > start else self.after_return)
        line_start = max(line_start, at)
        for at in range(line_start, end):
            characters += (data[at] & 0xC0) != 0x80
        self.column = characters + (1 if line_start > start else self.column)
        self.after_return = data[end - 1] == c"\r"
