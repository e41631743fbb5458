"""Tiles: stretches of the text in a row, each of which occurs only once, counting both strands.

A bit marks the start of each. A pattern that matches u whole tiles has at least u errors anywhere else.
"""

from libc.stdint cimport int64_t, uint64_t

from mapper.core.intrinsics cimport load_word, popcount, prefetch
from mapper.index.view cimport Index


cdef enum:
    TILE_BITS = 56  # the bits that one load is sure to hold


cdef inline uint64_t tile_starts(const Index* index, int64_t first, int64_t count) noexcept nogil:
    """A bit for each of `count` positions of the text, or for the first TILE_BITS of them."""
    return load_word(index.tiles + (first >> 3)) >> (first & 7) & ((1ULL << min(count, TILE_BITS)) - 1)


cdef inline int64_t unique_tiles(const Index* index, int64_t start, int64_t stop) noexcept nogil:
    """How many lie wholly in a stretch, which may reach beyond the text. 0 if the index has no tiles."""
    cdef int64_t starts = 0
    start, stop = max(start, 0), min(stop, <int64_t>index.length)
    while index.tiles != NULL and start <= stop:
        starts += popcount(tile_starts(index, start, stop + 1 - start))
        start += TILE_BITS
    return max(starts - 1, 0)


cdef inline void prefetch_tiles(const Index* index, int64_t start, int64_t length) noexcept nogil:
    """Both ends of a stretch, which is all of a short read's."""
    if index.tiles != NULL and 0 <= start <= <int64_t>index.length - length:
        prefetch(index.tiles + (start >> 3))
        prefetch(index.tiles + ((start + length) >> 3) + sizeof(uint64_t))
