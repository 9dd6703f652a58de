"""The integers of the file format: LEB128, and fixed widths in little-endian order.

Reading raises ValueError at the end of the bytes, so a damaged file cannot lead outside them.
"""

from libc.stdint cimport uint8_t, uint64_t
from libcpp.string cimport string

from xfilter.document.tape cimport Text


cdef inline int write_varint(string& out, uint64_t number) except -1 nogil:
    while number >= 0x80:
        out.push_back(<char>(number | 0x80))
        number >>= 7
    out.push_back(<char>number)
    return 0


cdef inline int write_fixed(string& out, uint64_t number, size_t width) except -1 nogil:
    cdef size_t index
    for index in range(width):
        out.push_back(<char>(number >> 8 * index))
    return 0


cdef inline Text read_bytes(Text* unread, size_t size) except *:
    cdef Text whole = unread[0]
    if size > whole.size():
        raise ValueError("a record is cut short")
    unread[0] = Text(whole.data() + size, whole.size() - size)
    return Text(whole.data(), size)


cdef inline uint64_t read_varint(Text* unread) except? 0xFFFFFFFF:
    cdef uint64_t number = 0
    cdef size_t index
    for index in range(min(unread.size(), <size_t>10)):
        number |= <uint64_t>(unread.data()[index] & 0x7F) << 7 * index
        if not unread.data()[index] & 0x80:
            unread[0] = Text(unread.data() + index + 1, unread.size() - index - 1)
            return number
    raise ValueError("a number is cut short")


cdef inline uint64_t read_fixed(Text* unread, size_t width) except? 0xFFFFFFFF:
    cdef Text field = read_bytes(unread, width)
    cdef uint64_t number = 0
    cdef size_t index
    for index in range(width):
        number |= <uint64_t><uint8_t>field.data()[index] << 8 * index
    return number
