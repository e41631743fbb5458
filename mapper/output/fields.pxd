"""Numbers, CIGARs and tags, as SAM text or in BAM's binary form.

Each `put_` function writes at `out`, where the caller has made room, and returns the new end.
"""

from libc.stdint cimport INT8_MIN, INT16_MIN, INT32_MAX, UINT8_MAX, UINT16_MAX, int64_t, uint32_t, uint64_t
from libc.stdlib cimport strtof, strtoll
from libc.string cimport memcpy

from mapper.core.cigar cimport Operation, next_operation, walk_cigar
from mapper.core.intrinsics cimport store_word, trailing_zeros


cdef enum:
    TAG_TYPE_AT = 3  # in NM:i:0
    TAG_VALUE_AT = 5


cdef inline char* put_character(char* out, char character) noexcept nogil:
    out[0] = character
    return out + 1


cdef inline char* put_binary(char* out, uint64_t value, size_t size) noexcept nogil:
    store_word(out, value)
    return out + size


cdef inline uint64_t eight_digits(uint64_t number) noexcept nogil:
    """A digit in each byte, the first lowest. All fields of the word are halved at once, with no branch."""
    cdef uint64_t fours = number // 10000 | (number % 10000) << 32
    cdef uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007FULL  # 10486 / 2^20 is 1 / 100
    cdef uint64_t twos = hundreds | (fours - hundreds * 100) << 16
    cdef uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000FULL  # 103 / 2^10 is 1 / 10
    return tens | (twos - tens * 10) << 8


cdef inline char* put_number(char* out, uint32_t number) noexcept nogil:
    cdef uint64_t zeros = 0x3030303030303030ULL
    cdef uint64_t digits
    cdef int leading
    if number < 10:
        return put_character(out, c'0' + number)
    if number >= 100_000_000:
        out = put_number(out, number // 100_000_000)
        return put_binary(out, eight_digits(number % 100_000_000) | zeros, 8)
    digits = eight_digits(number)
    leading = trailing_zeros(digits) // 8
    return put_binary(out, (digits | zeros) >> 8 * leading, 8 - leading)


cdef inline char* put_position(char* out, uint64_t position) noexcept nogil:
    """Unlike SAM's positions, those of BED may need more than 32 bits."""
    if position < 100_000_000:
        return put_number(out, position)
    out = put_number(out, position // 100_000_000)
    return put_binary(out, eight_digits(position % 100_000_000) | 0x3030303030303030ULL, 8)


cdef inline char* put_signed(char* out, int64_t number) noexcept nogil:
    out[0] = c'-'
    return put_number(out + (number < 0), -number if number < 0 else number)


cdef inline char* put_cigar_text(char* out, const uint32_t* cigar, uint32_t count) noexcept nogil:
    cdef const char* letters = b"MIDNSHP=X"
    cdef Operation operation = walk_cigar(cigar, count)
    while next_operation(&operation):
        out = put_character(put_number(out, operation.length), letters[operation.kind])
    return out


cdef inline char* begin_tag(char* out, const char* name, char kind, bint binary) noexcept nogil:
    if binary:
        memcpy(out, name, 2)
        return put_character(out + 2, kind)
    memcpy(out, b"\tXX:X:", 1 + TAG_VALUE_AT)
    memcpy(out + 1, name, 2)
    out[1 + TAG_TYPE_AT] = kind
    return out + 1 + TAG_VALUE_AT


cdef inline char* end_text_tag(char* out, bint binary) noexcept nogil:
    return put_character(out, 0) if binary else out


cdef inline size_t binary_size(char kind) noexcept nogil:
    return 1 if kind in b"cC" else 2 if kind in b"sS" else 4


cdef inline char smallest_kind(int64_t value) noexcept nogil:
    if value >= 0:
        return c'C' if value <= UINT8_MAX else c'S' if value <= UINT16_MAX else c'I'
    return c'c' if value >= INT8_MIN else c's' if value >= INT16_MIN else c'i'


cdef inline char* put_integer_tag(char* out, const char* name, int64_t value, bint binary) noexcept nogil:
    cdef char kind = smallest_kind(value)
    if binary:
        return put_binary(begin_tag(out, name, kind, True), value, binary_size(kind))
    return put_signed(begin_tag(out, name, c'i', False), value)


cdef inline char* put_count_tag(char* out, const char* name, int64_t count, bint binary) noexcept nogil:
    """Nothing for an absent count, and never more than Java's tools can read."""
    return out if count < 0 else put_integer_tag(out, name, min(count, <int64_t>INT32_MAX), binary)


cdef inline char* put_parsed_number(char* out, char kind, char** text) noexcept nogil:
    cdef float real
    if kind != c'f':
        return put_binary(out, strtoll(text[0], text, 10), binary_size(kind))
    real = strtof(text[0], text)
    memcpy(out, &real, sizeof(real))
    return out + sizeof(real)


cdef inline char* put_parsed_array(char* out, char* text) noexcept nogil:
    cdef char kind = text[0]
    cdef char* count_field = put_character(out, kind)
    cdef uint32_t count = 0
    out = count_field + sizeof(count)
    text += 1
    while text[0] == c',':
        text += 1
        out = put_parsed_number(out, kind, &text)
        count += 1
    memcpy(count_field, &count, sizeof(count))
    return out


cdef inline char* put_parsed_tag(char* out, char* field, size_t length) noexcept nogil:
    """A valid SAM field, which a tab follows, in binary form: at most twice as long."""
    cdef char kind = field[TAG_TYPE_AT]
    cdef char* value = field + TAG_VALUE_AT
    if kind == c'i':
        return put_integer_tag(out, field, strtoll(value, NULL, 10), True)
    out = begin_tag(out, field, kind, True)
    if kind == c'A':
        return put_character(out, value[0])
    if kind == c'f':
        return put_parsed_number(out, kind, &value)
    if kind == c'B':
        return put_parsed_array(out, value)
    memcpy(out, value, length - TAG_VALUE_AT)
    return end_text_tag(out + length - TAG_VALUE_AT, True)
