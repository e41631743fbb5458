"""Searches in text that has READ_PADDING readable bytes after it."""

from libc.stdint cimport uint8_t


cdef extern from "mapper/input/characters.h" nogil:
    ctypedef struct Characters:
        pass
    const size_t LANES
    Characters load_characters(const char* text)
    size_t first_line_end(Characters characters)  # each gives a lane, or LANES
    size_t first_outside(Characters characters, signed char lowest, signed char highest)
    size_t first_barred_from_name(Characters characters)
    size_t first_unusual_base(Characters characters)

cdef struct Range:
    uint8_t lowest
    uint8_t highest


cdef inline const char* find_line_end(const char* text) noexcept nogil:
    """There must be one."""
    while first_line_end(load_characters(text)) == LANES:
        text += LANES
    return text + first_line_end(load_characters(text))


cdef inline size_t name_size(const char* text) noexcept nogil:
    """How many characters that QNAME allows begin a line."""
    cdef size_t size = 0
    while first_barred_from_name(load_characters(text + size)) == LANES:
        size += LANES
    return size + first_barred_from_name(load_characters(text + size))


cdef inline bint all_plain_bases(const char* text, size_t size) noexcept nogil:
    """Whether all are upper-case A, C, G, T or N."""
    while size > LANES and first_unusual_base(load_characters(text)) == LANES:
        text += LANES
        size -= LANES
    return first_unusual_base(load_characters(text)) >= size


cdef inline bint all_within(const char* text, size_t size, char lowest, char highest) noexcept nogil:
    while size > LANES and first_outside(load_characters(text), lowest, highest) == LANES:
        text += LANES
        size -= LANES
    return first_outside(load_characters(text), lowest, highest) >= size


cdef inline Range character_range(const char* text, size_t size) noexcept nogil:
    cdef uint8_t lowest = 255, highest = 0
    cdef size_t place
    for place in range(size):
        lowest = min(lowest, <uint8_t>text[place])
        highest = max(highest, <uint8_t>text[place])
    return Range(lowest, highest)
