"""UMIs and cell barcodes, as they lie among a read's tags."""

from libc.stdint cimport uint8_t
from libc.string cimport memchr

from mapper.core.batch cimport Read


cdef enum:
    LONGEST_BARCODE = 100  # letters, of a UMI too
    LONGEST_LISTED = 32  # bases, which fill a word
    NO_BASE = 4
    FIELD_HEAD_SIZE = 6  # a tab and `CB:Z:`

cdef struct Letters:  # of no length if there are none
    const char* start
    size_t length


cdef inline uint8_t base_code(char letter) noexcept nogil:
    """0 to 3 for A, C, G and T in either case. Bits 1 and 2 of those letters differ."""
    cdef uint8_t bits = letter >> 1 & 3
    return bits ^ bits >> 1 if letter & ~0x20 == b"ACTG"[bits] else NO_BASE


cdef inline size_t without_group(const char* barcode, size_t length) noexcept nogil:
    """The length without an ending such as -1, by which Cell Ranger tells samples apart."""
    cdef size_t digits = length
    while digits and c"0" <= barcode[digits - 1] <= c"9":
        digits -= 1
    return digits - 1 if 1 < digits < length and barcode[digits - 1] == c"-" else length


cdef inline Letters next_field(const Read* read, Letters field) noexcept nogil:
    """The tag after this one, with its tab. Start with no letters at `read.tags`."""
    cdef const char* start = field.start + field.length
    cdef const char* end = read.tags + read.tags_length
    cdef const char* tab = <const char*>memchr(start + 1, c"\t", end - start - 1) if start < end else NULL
    return Letters(start, (end if tab == NULL else tab) - start)


cdef inline bint is_named(Letters field, const char* name) noexcept nogil:
    return field.start[1] == name[0] and field.start[2] == name[1]


cdef inline Letters find_tag(const Read* read, const char* name) noexcept nogil:
    """Its value, as SAM's text has it."""
    cdef Letters field = next_field(read, Letters(read.tags, 0))
    while field.length and not is_named(field, name):
        field = next_field(read, field)
    return Letters(field.start + FIELD_HEAD_SIZE, field.length - FIELD_HEAD_SIZE) if field.length else field
