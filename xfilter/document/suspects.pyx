"""Skip the bytes that need no mending, so that lenient mode costs a clean stream next to nothing."""

from libc.string cimport strncmp

cdef bint[256] is_notable
for byte in [*range(32), *b"&<\xef"]:
    is_notable[byte] = byte not in b"\t\n\r"


def find_suspect(bytes data not None, Py_ssize_t start, Py_ssize_t end, bint in_markup):
    """The offset of the first forbidden character, or `end`.

    In markup it also stops at the start of a section (`<!`, `<?`), and at an `&` that is not plainly a reference.
    """
    cdef const unsigned char* c_data = data
    cdef Py_ssize_t at
    end = min(end, len(data))
    for at in range(max(start, 0), end):
        if is_notable[c_data[at]] and is_suspect(<const char*>&c_data[at], in_markup):
            return at
    return end


cdef inline bint is_suspect(const char* c_text, bint in_markup) noexcept:
    # Looking ahead is safe: a bytes object ends with a zero, which also marks a token that the chunk cuts.
    if c_text[0] == c"<":
        return in_markup and c_text[1] in b"!?\0"
    if c_text[0] == c"&":
        return in_markup and not is_predefined(c_text)
    if c_text[0] == c"\xef":
        return c_text[1] == c"\xbf" and c_text[2] in b"\xbe\xbf"
    return True


cdef inline bint is_predefined(const char* c_text) noexcept:
    return (strncmp(c_text, "&lt;", 4) == 0 or strncmp(c_text, "&gt;", 4) == 0
            or strncmp(c_text, "&amp;", 5) == 0 or strncmp(c_text, "&quot;", 6) == 0)
