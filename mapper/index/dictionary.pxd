"""Rank queries on a BWT, in whichever layout suits its alphabet.

The sentinel is stored as symbol 0, and `rank_at` corrects for it by its row.
"""

from libc.stdint cimport uint8_t, uint64_t

from mapper.core.intrinsics cimport prefetch, usually
from mapper.index.blocks cimport Blocks
from mapper.index.lines cimport Lines, Rank, Ranks, line_rank, line_ranks, line_symbol, place_of


cdef enum:
    MAX_SYMBOLS = 32
    ANY_SYMBOL = -1

cdef struct Dictionary:
    Lines lines  # NULL pointers if the layout is `blocks`
    uint64_t sentinel_row
    # Calls through pointers keep the general layout's code out of the loops that inline DNA's.
    Rank (*block_rank)(const Dictionary*, uint64_t row, uint64_t symbol) noexcept nogil
    int (*block_symbol)(const Dictionary*, uint64_t row) noexcept nogil
    void (*block_prefetch)(const Dictionary*, uint64_t row, int symbol) noexcept nogil
    Blocks blocks
    const uint64_t* first_rows  # the paper's C: symbol_count + 1 entries, the last the number of rows


cdef class RankDictionary:
    cdef Dictionary view
    cdef readonly int symbol_count
    cdef readonly uint64_t capacity
    cdef readonly object storage
    cdef uint64_t* head

    cdef void fill_from(self, const uint8_t* symbols, uint64_t rows, uint64_t sentinel_row) noexcept nogil


cdef inline bint has_lines(const Dictionary* dictionary) noexcept nogil:
    return usually(dictionary.lines.lines != NULL)


cdef inline uint64_t sentinel_among(const Dictionary* dictionary, uint64_t symbol) noexcept nogil:
    """The row at which it is stored as this symbol; or one beyond all rows."""
    return dictionary.sentinel_row | -<uint64_t>(symbol != 0)


cdef inline Rank rank_at(const Dictionary* dictionary, uint64_t row, uint64_t symbol) noexcept nogil:
    """The sentinel counts as smaller than every symbol."""
    cdef uint64_t sentinel = row > sentinel_among(dictionary, symbol)
    cdef Rank rank
    if has_lines(dictionary):
        rank = line_rank(&dictionary.lines, row, symbol)
    else:
        rank = dictionary.block_rank(dictionary, row, symbol)
    rank.row -= sentinel
    rank.below += sentinel
    return rank


cdef inline Ranks ranks_at(
    const Dictionary* dictionary, uint64_t row, uint64_t size, uint64_t symbol
) noexcept nogil:
    """For a dictionary that has lines."""
    cdef Ranks ranks = line_ranks(&dictionary.lines, row, size, symbol)
    cdef uint64_t sentinel = row > sentinel_among(dictionary, symbol)
    ranks.first.row -= sentinel
    ranks.first.below += sentinel
    if not usually(dictionary.sentinel_row - row >= size):
        ranks.gain.row -= symbol == 0
        ranks.gain.below += symbol == 0
    return ranks


cdef inline int symbol_at(const Dictionary* dictionary, uint64_t row) noexcept nogil:
    if has_lines(dictionary):
        return line_symbol(&dictionary.lines, row)
    return dictionary.block_symbol(dictionary, row)


cdef inline void prefetch_rank(const Dictionary* dictionary, uint64_t row, int symbol) noexcept nogil:
    """`symbol` may be ANY_SYMBOL."""
    if has_lines(dictionary):
        prefetch(place_of(&dictionary.lines, row).line)
    else:
        dictionary.block_prefetch(dictionary, row, symbol)
