"""Tiles: stretches of the text in a row, each of which occurs only once, counting both strands.

A bit marks the start of each. A pattern that matches u whole tiles has at least u errors anywhere else.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport load_word, prefetch, trailing_zeros
from mapper.index.bits cimport low_bits
from mapper.index.view cimport Index


cdef enum:
    TILE_BITS = 56  # the bits that one load is sure to hold
    NO_TILE = 1 << 30

cdef struct TileStarts:  # goes through those on a pattern's diagonal, from left to right
    const uint8_t* tiles
    int64_t diagonal
    uint64_t bits  # those left of the last load
    int64_t offset  # in the pattern, of that load
    int64_t last


cdef inline TileStarts tile_starts_in(
    const Index* index, int64_t diagonal, int32_t start, int32_t length
) noexcept nogil:
    """For a pattern's positions from `start` up to its length, as far as they lie in the text."""
    cdef int64_t last = min(<int64_t>length, <int64_t>index.length - diagonal)
    return TileStarts(index.tiles, diagonal, 0, max(<int64_t>start, -diagonal) - TILE_BITS, last)


cdef inline int32_t next_tile_start(TileStarts* starts) noexcept nogil:
    """As a position in the pattern; or NO_TILE."""
    cdef int64_t position
    while starts.bits == 0:
        starts.offset += TILE_BITS
        if starts.offset > starts.last:
            return NO_TILE
        position = starts.diagonal + starts.offset
        starts.bits = load_word(starts.tiles + (position >> 3)) >> (position & 7)
        starts.bits &= low_bits(min(starts.last + 1 - starts.offset, TILE_BITS))
    position = starts.offset + trailing_zeros(starts.bits)
    starts.bits &= starts.bits - 1
    return position


cdef inline void prefetch_tiles(const Index* index, int64_t start, int64_t length) noexcept nogil:
    """Both ends of a stretch, which is all of a short read's."""
    if index.tiles != NULL and 0 <= start <= <int64_t>index.length - length:
        prefetch(index.tiles + (start >> 3))
        prefetch(index.tiles + ((start + length) >> 3) + sizeof(uint64_t))
