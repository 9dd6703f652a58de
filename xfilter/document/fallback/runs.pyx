"""Runs of whole tokens, which splitter.h defines."""

cimport cython


@cython.final
cdef class Splitter:
    cdef CSplitter c

    def add(self, bytes data not None):
        self.c.add(Text(data, len(data)))

    def take(self, size_t enough):
        """The complete tokens, up to the first that reaches `enough` bytes."""
        cdef Run run = Run()
        cdef Token token
        cdef size_t size = 0
        while size < enough and self.c.next(token):
            run.tokens.push_back(token)
            size = token.end
        run.text = self.c.held().data()[:size]
        self.c.drop(size)
        return run

    def __len__(self):
        return self.c.held().size()

    @property
    def awaited(self):
        return self.c.awaited()

    def peek(self, size_t start, size_t stop):
        stop = min(stop, self.c.held().size())
        return self.c.held().data()[min(start, stop):stop]


@cython.final
cdef class Run:
    def __len__(self):
        return self.tokens.size()

    @property
    def starts_with_doctype(self):
        return not self.tokens.empty() and self.tokens[0].type == DOCTYPE

    @property
    def starts_with_element(self):
        return not self.tokens.empty() and self.tokens[0].type in (START_TAG, EMPTY_TAG)

    @property
    def closed_levels(self):
        """How many elements it closes that were opened before it."""
        cdef Py_ssize_t depth = 0, lowest = 0
        for index in range(self.tokens.size()):
            depth += depth_change(self.tokens[index])
            lowest = min(lowest, depth)
        return -lowest

    def first_part_size(self, Py_ssize_t depth):
        """How many tokens, from that depth on, lie on one side of the root's tags and of the DOCTYPE."""
        cdef size_t size = 0
        if depth == 0:
            while size < self.tokens.size() and self.tokens[size].type == LEAF:
                size += 1
            if size:
                return size
        while size < self.tokens.size():
            depth += depth_change(self.tokens[size])
            size += 1
            if depth <= 0:
                break
        return size

    def split(self, size_t size):
        size = min(size, self.tokens.size())
        return (self, Run()) if size == self.tokens.size() else (self.slice(0, size), self.slice(size, len(self)))

    def outline(self, outline_of):
        """The types of its tokens, a byte each, with `outline_of(name)` in the place of each reference."""
        types = bytearray()
        for index in range(self.tokens.size()):
            if self.tokens[index].type == REFERENCE:
                types += outline_of(self.entity_name(self.tokens[index]))
            else:
                types.append(self.tokens[index].type)
        return bytes(types)

    def __cinit__(self):
        self.text = b""

    cdef Run slice(self, size_t start, size_t stop):
        cdef Run part = Run()
        cdef size_t offset = self.tokens[start - 1].end if start else 0
        for index in range(start, stop):
            part.tokens.push_back(self.tokens[index])
            part.tokens[index - start].markup -= offset
            part.tokens[index - start].end -= offset
        part.text = self.text[offset:self.tokens[stop - 1].end if stop else 0]
        return part

    cdef bytes entity_name(self, Token token):
        return self.text[token.markup + 1:token.end - 1]


cdef inline int depth_change(const Token& token) noexcept:
    return <int>(token.type == START_TAG) - <int>(token.type == END_TAG)
