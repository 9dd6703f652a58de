"""The vector reader, for whole documents and for streams."""

cimport cython

from xfilter.document.tape cimport Tape

from xfilter.limits import PARSER_MAX_DEPTH


def kernels():
    """The names of those that this processor runs, the fastest first."""
    return [kernel.name.decode() for kernel in available_kernels()]


@cython.final
cdef class VectorReader:
    """Safe to share between threads."""

    def __init__(self, limits, kernel=None):
        self.options.max_depth = min(limits.max_depth, PARSER_MAX_DEPTH)
        self.options.max_bytes = min(limits.max_document_bytes, 2**62)
        if kernel is not None:
            self.options.kernel = available_kernels()[<size_t>kernels().index(kernel)]

    @property
    def kernel(self):
        return self.options.kernel.name.decode()

    def read(self, Tape tape not None, bytes document not None, bint is_text=False):
        """Whether the tape now holds the document. `is_text` says that it is UTF-8 whatever it declares."""
        cdef Text text = Text(document, len(document))
        cdef bint is_read
        with nogil:
            is_read = read_plain(tape.c[0], text, self.options, is_text)
        tape.reader = "vector"
        return is_read

    def stream(self, Tape tape not None):
        """The tape must be clear."""
        cdef VectorStream stream = VectorStream.__new__(VectorStream)
        stream.tape, stream.c = tape, new CVectorStream(tape.c[0], self.options)
        tape.reader = "vector"
        return stream


@cython.final
cdef class VectorStream:
    """Takes the tidier's output. Once `feed` or `finish` is False, libxml2 must go on from `rest` at `place`."""

    cdef Tape tape
    cdef CVectorStream* c

    def __init__(self):
        raise TypeError("use VectorReader.stream")

    def __dealloc__(self):
        del self.c

    @property
    def line(self):
        return self.c.line

    @property
    def place(self):
        return self.c.line, self.c.column

    @property
    def unread_bytes(self):
        return self.c.unread_bytes()

    def feed(self, bytes chunk not None):
        cdef Text text = Text(chunk, len(chunk))
        cdef bint is_sure
        with nogil:
            is_sure = self.c.feed(text)
        return is_sure

    def finish(self):
        return self.c.finish()

    def rest(self):
        return <bytes>self.c.rest()
