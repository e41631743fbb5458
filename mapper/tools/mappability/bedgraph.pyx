"""Counts as lines of bedGraph: a line for each run of one count, with its reciprocal. 0 is no value."""

from libc.stdint cimport int64_t, uint32_t
from libc.stdio cimport snprintf
from libc.string cimport memcpy

from mapper.core.vector cimport Vector, release, reserve
from mapper.output.fields cimport put_character, put_position


cdef enum:
    VALUE_BYTES = 16
    LINE_BYTES = 80  # apart from the name
    SPELLED_COUNTS = 1 << 12

cdef struct Value:
    char text[VALUE_BYTES]
    int length

cdef Value spelled[SPELLED_COUNTS]  # printing one costs more than all the rest of its line


cdef inline Value spell_value(uint32_t count) noexcept nogil:
    cdef Value value
    value.length = snprintf(value.text, VALUE_BYTES, b"%g", <double><float>(1.0 / count))
    return value


for number in range(1, SPELLED_COUNTS):
    spelled[number] = spell_value(number)


cdef inline int add_line(
    Vector* text, const char* name, size_t name_length, int64_t start, int64_t stop, uint32_t count
) except -1 nogil:
    cdef char* out = <char*>reserve(text, text.count + name_length + LINE_BYTES) + text.count
    cdef Value value = spelled[count] if count < SPELLED_COUNTS else spell_value(count)
    memcpy(out, name, name_length)
    out = put_position(put_character(out + name_length, c'\t'), start)
    out = put_character(put_position(put_character(out, c'\t'), stop), c'\t')
    memcpy(out, value.text, VALUE_BYTES)
    text.count = put_character(out + value.length, c'\n') - text.data
    return 0


def encode_runs(bytes name not None, const uint32_t[::1] counts not None, int64_t start, int64_t stop):
    """The runs of a contig that begin from `start` to `stop`, each to its end."""
    cdef const char* letters = name
    cdef size_t name_length = len(name)
    cdef Vector text = Vector(NULL, 0, 0)
    cdef int64_t end, length = counts.shape[0]
    stop = min(stop, length)
    try:
        with nogil:
            while 0 < start < stop and counts[start] == counts[start - 1]:
                start += 1
            while start < stop:
                end = start + 1
                while end < length and counts[end] == counts[start]:
                    end += 1
                if counts[start]:
                    add_line(&text, letters, name_length, start, end, counts[start])
                start = end
        return text.data[:text.count] if text.count else b""
    finally:
        release(&text)
