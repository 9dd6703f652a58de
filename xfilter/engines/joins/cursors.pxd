"""A position in a stream, for the stack-based joins."""

from xfilter.index.scan cimport NO_ROW
from xfilter.native.containers cimport Id, Span, gallop


cdef struct Cursor:
    Span stream
    size_t index
    # The row that it points at. NO_ROW, which is after every row, once the stream has ended.
    Id start


cdef inline void move_to(Cursor* cursor, size_t index) noexcept nogil:
    cursor.index = index
    cursor.start = cursor.stream.items[index] if index < cursor.stream.size else <Id>NO_ROW


cdef inline void open_cursor(Cursor* cursor, Span stream) noexcept nogil:
    cursor.stream = stream
    move_to(cursor, 0)


cdef inline void advance(Cursor* cursor) noexcept nogil:
    move_to(cursor, cursor.index + 1)


cdef inline bint skip_past(Cursor* cursor, Id row) noexcept nogil:
    """To the first row after this one. False if it was there already."""
    if cursor.start > row or cursor.start == NO_ROW:
        return False
    move_to(cursor, gallop(cursor.stream, cursor.index + 1, row + 1))
    return True
