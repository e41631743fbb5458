"""The EPR dictionary for four symbols: a rank reads one cache line.

    | symbols <= 0, <= 1, <= 2, <= 3 | low, high | low, high | low, high |
      4 x 32 bits, since the superblock     3 x 64 symbols as bit planes
"""

from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t

from mapper.core.intrinsics cimport multiply_high, prefetch, usually


cdef extern from "mapper/index/lines.h" nogil:
    ctypedef struct LineBits:
        pass
    LineBits rows_with(const void* line, uint64_t symbol)
    LineBits rows_below(const void* line, uint64_t symbol)
    uint64_t count_before(LineBits bits, uint64_t offset)

cdef enum:
    DNA_SYMBOLS = 4
    LINE_WORDS = 3
    LINE_SYMBOLS = 192
    LINE_SUPERBLOCK_SHIFT = 16

cdef struct Planes:
    uint64_t low
    uint64_t high

cdef struct Line:
    uint32_t at_most[DNA_SYMBOLS]
    Planes planes[LINE_WORDS]

cdef struct LineSuperblock:
    uint64_t rows[DNA_SYMBOLS]  # the symbol's first row, plus its occurrences before the superblock
    uint64_t below[DNA_SYMBOLS]  # smaller symbols before the superblock

cdef struct Lines:
    Line* lines
    LineSuperblock* superblocks

cdef struct Rank:
    uint64_t row  # C(symbol) + Occ(symbol, row): where a backward step leads
    uint64_t below  # smaller symbols before the row

cdef struct Ranks:  # at both ends of some rows
    Rank first
    Rank gain  # from there to the other end

cdef struct Place:  # of a row
    const Line* line
    const LineSuperblock* superblock
    uint64_t offset


cdef inline Place place_of(const Lines* lines, uint64_t row) noexcept nogil:
    """A product with the reciprocal is exact for any row below 2^56."""
    cdef uint64_t number = multiply_high(row, UINT64_MAX // <uint64_t>LINE_SYMBOLS + 1)
    cdef const LineSuperblock* superblock = lines.superblocks + (number >> LINE_SUPERBLOCK_SHIFT)
    return Place(lines.lines + number, superblock, row - number * LINE_SYMBOLS)


cdef inline void prefetch_lines(const Lines* lines, uint64_t row, uint64_t size) noexcept nogil:
    cdef const Line* last = place_of(lines, row + size).line
    prefetch(place_of(lines, row).line)
    prefetch(last)


cdef inline int line_symbol(const Lines* lines, uint64_t row) noexcept nogil:
    cdef Place place = place_of(lines, row)
    cdef const Planes* planes = &place.line.planes[place.offset >> 6]
    return (planes.low >> (row & 63) & 1) | (planes.high >> (row & 63) & 1) << 1


cdef inline Rank rank_within(const Line* line, uint64_t offset, uint64_t symbol) noexcept nogil:
    """Counted from the line's start."""
    return Rank(count_before(rows_with(line, symbol), offset), count_before(rows_below(line, symbol), offset))


cdef inline Rank rank_in(Place place, uint64_t symbol, Rank within) noexcept nogil:
    cdef uint32_t below = place.line.at_most[(symbol - 1) & 3] & -<uint32_t>(symbol != 0)
    within.row += place.superblock.rows[symbol] + (place.line.at_most[symbol] - below)
    within.below += place.superblock.below[symbol] + below
    return within


cdef inline Rank line_rank(const Lines* lines, uint64_t row, uint64_t symbol) noexcept nogil:
    cdef Place place = place_of(lines, row)
    return rank_in(place, symbol, rank_within(place.line, place.offset, symbol))


cdef inline Rank difference(Rank later, Rank earlier) noexcept nogil:
    return Rank(later.row - earlier.row, later.below - earlier.below)


cdef inline Ranks line_ranks(const Lines* lines, uint64_t row, uint64_t size, uint64_t symbol) noexcept nogil:
    """Most intervals lie within one line."""
    cdef Place place = place_of(lines, row)
    cdef Rank within = rank_within(place.line, place.offset, symbol), first = rank_in(place, symbol, within)
    if usually(place.offset + size <= LINE_SYMBOLS):
        return Ranks(first, difference(rank_within(place.line, place.offset + size, symbol), within))
    return Ranks(first, difference(line_rank(lines, row + size, symbol), first))


cdef inline void line_rows(const Lines* lines, uint64_t row, uint64_t* rows) noexcept nogil:
    """`line_rank(...).row` for all four symbols."""
    cdef Place place = place_of(lines, row)
    cdef uint64_t count, left = place.offset
    cdef int symbol
    for symbol in range(1, DNA_SYMBOLS):
        count = count_before(rows_with(place.line, symbol), place.offset)
        rows[symbol] = rank_in(place, symbol, Rank(count, 0)).row
        left -= count
    rows[0] = rank_in(place, 0, Rank(left, 0)).row
