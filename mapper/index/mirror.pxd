"""The text that a bisulfite index is of: the reference, a spacer and the reverse complement, with C for T.

It is never stored. The spacer is wider than any drift by gaps, so a diagonal tells which half a hit is in.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport usually
from mapper.index.bits cimport scramble
from mapper.index.text cimport base_at
from mapper.index.view cimport Index


cdef enum:
    SPACER = 512  # as in layout.py
    CYTOSINE = 1
    THYMINE = 3


cdef inline int converted_symbol(const uint8_t* text, uint64_t length, uint64_t position) noexcept nogil:
    """From the packed reference and its length."""
    cdef int base
    if position < length:
        base = base_at(text, position)
    elif position >= length + SPACER:
        base = THYMINE - base_at(text, 2 * length + SPACER - 1 - position)
    else:
        base = scramble(scramble(position + 1)) >> 62
    return CYTOSINE if base == THYMINE else base


cdef inline bint has_mirror(const Index* index) noexcept nogil:
    return index.indexed_length != index.length


cdef inline int indexed_symbol(const Index* index, uint64_t position) noexcept nogil:
    """For any index of DNA."""
    if usually(not has_mirror(index)):
        return base_at(index.text, position)
    return converted_symbol(index.text, index.length, position)


cdef inline bint is_mirrored(const Index* index, int64_t position) noexcept nogil:
    """Whether it belongs to the reverse complement."""
    return position >= <int64_t>index.length + SPACER // 2


cdef inline int64_t true_start(const Index* index, int64_t start, int64_t length) noexcept nogil:
    """Where a stretch of the indexed text lies in the reference."""
    return <int64_t>index.indexed_length - start - length if is_mirrored(index, start) else start
