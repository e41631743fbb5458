"""Cut a pattern into k + 1 parts, of which every hit has one without an error. Each part gets a seed.

A part that holds a tile of the pattern's foothold needs none, as it can match nowhere else.
"""

from libc.stdint cimport int32_t

from mapper.core.vector cimport Vector
from mapper.search.query cimport LISTED_TILES, MAX_ERRORS, Foothold, Query, is_sought, part_start
from mapper.search.seeder cimport add_known, add_seed


cdef enum:
    SHORT_OF_CHANCE = 1  # bases by which a part between tiles may fall short of a chance match
    WIDEST_SHORT_OF_CHANCE = 3  # and the first of three, which then has a few dozen rows

cdef struct Cut:
    int32_t bounds[MAX_ERRORS + 2]  # where each part starts, and then the pattern's length
    bint holds_tile[MAX_ERRORS + 1]
    int32_t count


cdef inline int32_t deal_parts(
    const int32_t* spare, int32_t* shares, int32_t count, int32_t parts
) noexcept nogil:
    """Each to the stretch of spare bases where it will be longest. Return the shortest part's length."""
    cdef int32_t number, best = 0, _part
    for number in range(count):
        shares[number] = 0
    for _part in range(parts):
        best = 0
        for number in range(1, count):
            if spare[number] * (shares[best] + 1) > spare[best] * (shares[number] + 1):
                best = number
        shares[best] += 1
    return spare[best] // shares[best]


cdef inline void add_part(Cut* cut, int32_t start, bint holds_tile) noexcept nogil:
    cut.bounds[cut.count], cut.holds_tile[cut.count] = start, holds_tile
    cut.count += 1


cdef inline void cut_evenly(Cut* cut, const Query* query, int32_t chance_length) noexcept nogil:
    """With two errors the widest search starts in the first part, so in a short pattern that is longer."""
    cdef int32_t part, rest = max(chance_length, query.max_errors)
    cdef int32_t first = min(chance_length - WIDEST_SHORT_OF_CHANCE, query.length - rest)
    if query.max_errors == 2 and first > part_start(query, 1):
        add_part(cut, 0, False)
        add_part(cut, first, False)
        add_part(cut, (first + query.length) // 2, False)
        return
    for part in range(query.max_errors + 1):
        add_part(cut, part_start(query, part), False)


cdef inline bint cut_around_tiles(Cut* cut, const Query* query, int32_t chance_length) noexcept nogil:
    """Return whether the gaps between them have room for the other parts. A gap with none joins a tile."""
    cdef const Foothold* foothold = &query.foothold
    cdef int32_t number, share, start, tiles = min(foothold.tiles, <int32_t>LISTED_TILES)
    cdef int32_t gaps[LISTED_TILES + 1]
    cdef int32_t shares[LISTED_TILES + 1]
    for number in range(tiles + 1):
        gaps[number] = foothold.listed[number].start if number < tiles else query.length
        gaps[number] -= foothold.listed[number - 1].stop if number else 0
    cdef int32_t shortest = deal_parts(gaps, shares, tiles + 1, query.max_errors + 1 - tiles)
    if shortest < min(part_start(query, 1), max(chance_length - SHORT_OF_CHANCE, 1)):
        return False
    for number in range(tiles + 1):
        start = foothold.listed[number - 1].stop if number else 0
        for share in range(shares[number]):
            add_part(cut, start + gaps[number] * share // shares[number], False)
        if number < tiles:
            add_part(cut, foothold.listed[number].start if shares[number] else start, True)
    return True


cdef inline int add_strand(
    Vector* seeds, const Query* query, int strand, const Cut* cut, bint is_turned
) except -1 nogil:
    """The cut `is_turned` if it was made for the opposite strand."""
    cdef int32_t number, part, start, stop
    for number in range(cut.count):
        part = cut.count - 1 - number if is_turned else number
        start, stop = cut.bounds[part], cut.bounds[part + 1]
        if is_turned:
            start, stop = query.length - stop, query.length - start
        if cut.holds_tile[part]:
            add_known(seeds, query.codes[strand], start, stop)
        else:
            add_seed(seeds, query.codes[strand], start, stop)
    return 0


cdef inline int add_parts(Vector* seeds, const Query* query, int32_t chance_length) except -1 nogil:
    """Of each strand that is sought, in order. The query must have no more tiles than errors."""
    cdef Cut cut
    cdef int strand
    cut.count = 0
    cdef bint uses_tiles = query.foothold.tiles > 0 and cut_around_tiles(&cut, query, chance_length)
    if not uses_tiles:
        cut_evenly(&cut, query, chance_length)
    cut.bounds[cut.count] = query.length
    for strand in range(query.strands):
        if is_sought(query, strand):
            add_strand(seeds, query, strand, &cut, uses_tiles and strand != query.foothold.strand)
    return 0
