"""The EPR dictionary for four symbols: a rank reads one cache line.

    | symbols <= 0, <= 1, <= 2, <= 3 | low, high | low, high | low, high |
      4 x 32 bits, since the superblock     3 x 64 symbols as bit planes
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from mapper.core.intrinsics cimport popcount
from mapper.index.bits cimport low_bits_by_table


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


cdef inline const Line* line_of(const Lines* lines, uint64_t row) noexcept nogil:
    return lines.lines + row // <uint64_t>LINE_SYMBOLS


cdef inline int line_symbol(const Lines* lines, uint64_t row) noexcept nogil:
    cdef uint64_t offset = row % <uint64_t>LINE_SYMBOLS
    cdef const Planes* planes = &line_of(lines, row).planes[offset >> 6]
    return (planes.low >> (offset & 63) & 1) | (planes.high >> (offset & 63) & 1) << 1


cdef inline Rank line_rank(const Lines* lines, uint64_t row, uint64_t symbol) noexcept nogil:
    cdef uint64_t number = row // <uint64_t>LINE_SYMBOLS
    cdef int64_t offset = row - number * LINE_SYMBOLS
    cdef const Line* line = lines.lines + number
    cdef const LineSuperblock* superblock = lines.superblocks + (number >> LINE_SUPERBLOCK_SHIFT)
    cdef uint64_t low_clear = (symbol & 1) - 1, high_clear = (symbol >> 1) - 1
    cdef uint32_t below = line.at_most[(symbol - 1) & 3] & ~(low_clear & high_clear)
    cdef uint64_t before, same_high, low, high
    cdef Rank rank
    cdef int word
    rank.row = superblock.rows[symbol] + (line.at_most[symbol] - below)
    rank.below = superblock.below[symbol] + below
    for word in range(LINE_WORDS):
        low = line.planes[word].low
        high = line.planes[word].high
        before = low_bits_by_table(offset - 64 * word)
        same_high = (high ^ high_clear) & before
        rank.row += popcount(same_high & (low ^ low_clear))
        rank.below += popcount((before & ~(high | high_clear)) | (same_high & ~(low | low_clear)))
    return rank


cdef inline void line_rows(const Lines* lines, uint64_t row, uint64_t* rows) noexcept nogil:
    """`line_rank(...).row` for all four symbols."""
    cdef uint64_t number = row // <uint64_t>LINE_SYMBOLS
    cdef int64_t offset = row - number * LINE_SYMBOLS
    cdef const Line* line = lines.lines + number
    cdef const LineSuperblock* superblock = lines.superblocks + (number >> LINE_SUPERBLOCK_SHIFT)
    cdef uint64_t lows = 0, highs = 0, both = 0, before
    cdef int word
    for word in range(LINE_WORDS):
        before = low_bits_by_table(offset - 64 * word)
        lows += popcount(line.planes[word].low & before)
        highs += popcount(line.planes[word].high & before)
        both += popcount(line.planes[word].low & before & line.planes[word].high)
    rows[0] = superblock.rows[0] + line.at_most[0] + offset - lows - highs + both
    rows[1] = superblock.rows[1] + (line.at_most[1] - line.at_most[0]) + lows - both
    rows[2] = superblock.rows[2] + (line.at_most[2] - line.at_most[1]) + highs - both
    rows[3] = superblock.rows[3] + (line.at_most[3] - line.at_most[2]) + both
