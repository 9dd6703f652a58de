"""Line ends. libxml2 reads CR, LF and CRLF alike, but does not count a lone CR as a line."""

from libc.string cimport memchr
from libcpp.string cimport string


cdef inline const char* next_return(const char* c_text, const char* c_end) noexcept:
    return <const char*>memchr(c_text, c"\r", c_end - c_text)


def with_line_feeds(bytes data not None):
    """With LF for every CRLF and every lone CR. `bytes.replace` would add a fifth to the time of the parse."""
    cdef const char* c_text = data
    cdef const char* c_end = c_text + len(data)
    cdef const char* c_return = next_return(c_text, c_end)
    cdef string result
    if c_return == NULL:
        return data
    result.reserve(len(data))
    while c_return != NULL:
        result.append(c_text, <size_t>(c_return - c_text))
        if c_return[1] != c"\n":
            result.push_back(c"\n")
        c_text = c_return + 1
        c_return = next_return(c_text, c_end)
    result.append(c_text, <size_t>(c_end - c_text))
    return <bytes>result
