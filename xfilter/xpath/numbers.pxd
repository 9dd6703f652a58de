"""XPath's number() with libxml2's grammar and rounding, so that every engine agrees with the tree engine.

libxml2 accepts an exponent, and sums the whole part and the fraction instead of rounding once.
"""

from libc.math cimport NAN, pow

from xfilter.native.containers cimport Text

cdef enum:
    SIGNIFICANT_FRACTION_DIGITS = 20
    LARGEST_EXPONENT = 1000000


cdef inline char byte_at(Text text, size_t offset) noexcept nogil:
    return text.bytes[offset] if offset < text.size else 0


cdef inline bint is_digit(char byte) noexcept nogil:
    return c"0" <= byte <= c"9"


cdef inline size_t skip_blanks(Text text, size_t offset) noexcept nogil:
    while byte_at(text, offset) in b" \t\r\n":
        offset += 1
    return offset


cdef inline size_t read_fraction(Text text, size_t offset, double* number) noexcept nogil:
    cdef double digits = 0
    cdef size_t places = 0, significant = 0
    while is_digit(byte_at(text, offset)):
        if significant < SIGNIFICANT_FRACTION_DIGITS:
            digits = digits * 10 + (text.bytes[offset] - c"0")
            places += 1
            significant += digits != 0
        offset += 1
    number[0] += digits / pow(10.0, <double>places)
    return offset


cdef inline size_t read_exponent(Text text, size_t offset, double* number) noexcept nogil:
    cdef int exponent = 0
    cdef bint negative = byte_at(text, offset) == c"-"
    if byte_at(text, offset) in b"+-":
        offset += 1
    while is_digit(byte_at(text, offset)):
        if exponent < LARGEST_EXPONENT:
            exponent = exponent * 10 + (text.bytes[offset] - c"0")
        offset += 1
    number[0] *= pow(10.0, <double>(-exponent if negative else exponent))
    return offset


cdef inline double to_number(Text text) noexcept nogil:
    cdef size_t offset = skip_blanks(text, 0), first_digit
    cdef double number = 0
    cdef bint negative = byte_at(text, offset) == c"-"
    offset = first_digit = offset + negative
    if not (is_digit(byte_at(text, offset)) or byte_at(text, offset) == c"."):
        return NAN
    while is_digit(byte_at(text, offset)):
        number = number * 10 + (text.bytes[offset] - c"0")
        offset += 1
    if byte_at(text, offset) == c".":
        if offset == first_digit and not is_digit(byte_at(text, offset + 1)):
            return NAN
        offset = read_fraction(text, offset + 1, &number)
    if byte_at(text, offset) in b"eE":
        offset = read_exponent(text, offset + 1, &number)
    if skip_blanks(text, offset) != text.size:
        return NAN
    return -number if negative else number
