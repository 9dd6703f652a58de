"""Names and values as the integers that the index is keyed on.

A symbol is a polynomial over the text's bytes, modulo the prime 2^61 - 1, at a point drawn at random for each archive.
So a publisher cannot choose texts that collide: two of n bytes do with a chance of at most n in 2^61. And the
fingerprint of an element's string-value follows from its children's, so deep nesting costs nothing extra.

A key is a symbol and a tag. The tag is 16 bits of the name under which the symbol occurs, and only narrows a search.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

cdef extern from *:
    ctypedef unsigned long long Wide "__uint128_t"
    const uint64_t PRIME "((1ULL << 61) - 1)"
    # Sets numbers apart from texts, and attributes' names from elements'.
    const uint64_t SECOND_KIND "(1ULL << 61)"
    const uint64_t UNREAD_NUMBER "(1ULL << 62)"

cdef enum:
    LAST_TAG = 0xFFFF
    EXACT_DIGITS = 15


cdef inline uint64_t reduce(Wide number) noexcept nogil:
    """The remainder by PRIME of a number below 2^123."""
    cdef uint64_t folded = (<uint64_t>number & PRIME) + <uint64_t>(number >> 61)
    folded = (folded & PRIME) + (folded >> 61)
    return folded - PRIME if folded >= PRIME else folded


cdef Fingerprint empty_fingerprint() noexcept nogil:
    return Fingerprint(0, 1)


cdef Fingerprint concatenate(Fingerprint left, Fingerprint right) noexcept nogil:
    return Fingerprint(
        reduce(<Wide>left.polynomial * right.power + right.polynomial), reduce(<Wide>left.power * right.power)
    )


cdef uint64_t text_symbol(Fingerprint fingerprint) noexcept nogil:
    return reduce(fingerprint.polynomial + fingerprint.power)


cdef uint64_t unread_number_symbol() noexcept nogil:
    """Stands for a string-value that starts like a number and is too long to be worth reading."""
    return UNREAD_NUMBER


cdef bint is_plain_integer(Text text) noexcept nogil:
    """Such a text has no number symbol: a search for the number looks for the text too."""
    cdef size_t index
    if not 0 < text.size() <= EXACT_DIGITS or (text.data()[0] == c"0" and text.size() > 1):
        return False
    for index in range(text.size()):
        if not c"0" <= text.data()[index] <= c"9":
            return False
    return True


cdef inline bytes utf8(str text):
    return text.encode("utf-8", "surrogatepass")


cdef inline Text view(bytes data) noexcept:
    return Text(data, len(data))


@cython.final
cdef class Symbols:
    def __init__(self, uint64_t point):
        cdef size_t exponent
        self.powers[0] = 1
        for exponent in range(<size_t>STRIDE):
            self.powers[exponent + 1] = reduce(<Wide>self.powers[exponent] * reduce(point))

    cdef Fingerprint fingerprint(self, Text text) noexcept nogil:
        cdef Fingerprint whole = empty_fingerprint()
        cdef size_t start = 0, size, index
        cdef Wide piece
        # Several bytes at a time, because their products do not wait for each other.
        while start < text.size():
            size = min(text.size() - start, <size_t>STRIDE)
            piece = <Wide>whole.polynomial * self.powers[size]
            for index in range(size):
                piece += <Wide>self.powers[size - 1 - index] * <uint8_t>text.data()[start + index]
            whole = Fingerprint(reduce(piece), reduce(<Wide>whole.power * self.powers[size]))
            start += size
        return whole

    cdef uint64_t number_symbol(self, double number) noexcept nogil:
        cdef char[8] spelled
        cdef uint64_t bits
        cdef size_t index
        if number == 0:
            number = 0  # Minus zero equals zero.
        memcpy(&bits, &number, 8)
        for index in range(8):
            spelled[index] = <char>(bits >> 8 * index)  # in little-endian order on any machine
        return text_symbol(self.fingerprint(Text(spelled, 8))) | SECOND_KIND

    cdef uint64_t name_symbol(self, Text local, bint attribute) noexcept nogil:
        return text_symbol(self.fingerprint(local)) | (SECOND_KIND if attribute else 0)

    cdef uint32_t tag(self, Text local) noexcept nogil:
        # Multiplied once more, or names that differ only in their last byte would get neighbouring tags.
        return reduce(<Wide>text_symbol(self.fingerprint(local)) * self.powers[1]) & LAST_TAG

    def of_name(self, str local, *, bint attribute):
        return self.name_symbol(view(utf8(local)), attribute)

    def of_value(self, value):
        """The symbols of the string-values that equal this text or this number."""
        if isinstance(value, str):
            return [text_symbol(self.fingerprint(view(utf8(value))))]
        symbols = [self.number_symbol(value)]
        if value.is_integer() and 0 <= value < 10 ** <object>EXACT_DIGITS:
            symbols += self.of_value(str(int(value)))
        return symbols

    def of_unread_number(self):
        return UNREAD_NUMBER

    def tags(self, str local):
        """The first and the last tag of a name, or of any name for None."""
        if local is None:
            return 0, LAST_TAG
        tag = self.tag(view(utf8(local)))
        return tag, tag
