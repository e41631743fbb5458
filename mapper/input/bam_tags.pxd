"""BAM's binary tags as SAM fields. Each `put_` function writes at `out`, and returns the new end."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtof
from libc.string cimport memchr, memcpy

from mapper.core.bam cimport ARRAY_HEAD_SIZE, TAG_HEAD_SIZE, number_size
from mapper.core.strand_tags cimport reverse_text
from mapper.input.read_tags cimport TAG_PREFIX_SIZE, is_digit, is_letter


cdef enum:
    TEXT_PER_BYTE = 5  # the most: a byte of an array may become `,-128`
    FLOAT_ROOM = 24
    FEWEST_DIGITS = 6  # as samtools prints
    MOST_DIGITS = 9  # tell any two floats apart


cdef inline char* put_integer(char* out, int64_t value) noexcept nogil:
    cdef uint64_t rest = -value if value < 0 else value
    cdef size_t count = 0
    out[0] = c"-"
    out += value < 0
    while rest or count == 0:
        out[count] = c"0" + rest % 10
        rest //= 10
        count += 1
    reverse_text(out, count)
    return out + count


cdef inline char* put_float(char* out, const char* place) noexcept nogil:
    """With as many digits as it takes to read the same number back."""
    cdef int digits, size = 0
    cdef float value
    memcpy(&value, place, sizeof(value))
    for digits in range(FEWEST_DIGITS, MOST_DIGITS + 1):
        size = snprintf(out, FLOAT_ROOM, b"%.*g", digits, <double>value)
        if strtof(out, NULL) == value:
            break
    return out + size


cdef inline char* put_number(char* out, const char* place, char kind) noexcept nogil:
    cdef uint32_t bits = 0
    if kind == c"f":
        return put_float(out, place)
    memcpy(&bits, place, number_size(kind))
    if kind in b"CSI":
        return put_integer(out, bits)
    if kind == c"c":
        return put_integer(out, <int8_t>bits)
    return put_integer(out, <int16_t>bits if kind == c"s" else <int32_t>bits)


cdef inline char* put_array(char* out, const char* value, const char* end) noexcept nogil:
    cdef char kind = value[0]
    out[0] = kind
    out += 1
    value += ARRAY_HEAD_SIZE
    while value < end:
        out[0] = c","
        out = put_number(out + 1, value, kind)
        value += number_size(kind)
    return out


cdef inline bint can_be_listed(const char* tag, const char* end) noexcept nogil:
    """The parser leaves out any malformed tag, but might take a part of these for a field."""
    if not is_letter(tag[0]) or not (is_letter(tag[1]) or is_digit(tag[1])) or tag[2] == c"d":
        return False
    return tag[2] != c"H" or memchr(tag, c" ", end - tag) == NULL


cdef inline char* put_tag(char* out, const char* tag, const char* end) noexcept nogil:
    """A tab and the field, for a tag that stops at `end`."""
    cdef char kind = tag[TAG_HEAD_SIZE - 1]
    cdef const char* value = tag + TAG_HEAD_SIZE
    cdef size_t size = end - value - (kind != c"A")
    out[0], out[1], out[2], out[3], out[5] = c"\t", tag[0], tag[1], c":", c":"
    out[4] = c"i" if kind in b"cCsSI" else kind
    out += 1 + TAG_PREFIX_SIZE
    if kind == c"B":
        return put_array(out, value, end)
    if number_size(kind):
        return put_number(out, value, kind)
    memcpy(out, value, size)
    return out + size
