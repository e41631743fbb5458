"""Search steps: backward in the FM index, the first k from a table, and either way in the 2FM index."""

from libc.stdint cimport uint64_t

from mapper.core.intrinsics cimport usually
from mapper.index.bits cimport number_at, prefetch_numbers
from mapper.index.dictionary cimport (
    ANY_SYMBOL, Dictionary, has_lines, prefetch_rank, rank_at, ranks_at, symbol_at,
)
from mapper.index.lines cimport DNA_SYMBOLS, Rank, Ranks, line_rows, prefetch_lines
from mapper.index.view cimport Index


cdef enum:
    LEFT = 0
    RIGHT = 1

cdef struct Interval:
    uint64_t start
    uint64_t size

cdef struct Cursor:
    uint64_t start[2]  # start[LEFT] is the row in the forward index, which can be located
    uint64_t size


cdef inline int symbol_or_sentinel(const Dictionary* dictionary, uint64_t row) noexcept nogil:
    """The sentinel is -1. For an interval of one row, this is cheaper than a second rank."""
    return symbol_at(dictionary, row) - (row == dictionary.sentinel_row)


cdef inline Interval whole_interval(const Index* index) noexcept nogil:
    return Interval(0, index.indexed_length + 1)


cdef inline Interval text_start(const Index* index) noexcept nogil:
    """The row at position 0. With an offset, it stands for a place that is known already."""
    return Interval(index.dictionaries[LEFT].sentinel_row, 1)


cdef inline Interval step_back(const Index* index, Interval interval, int symbol) noexcept nogil:
    cdef const Dictionary* dictionary = &index.dictionaries[LEFT]
    cdef Ranks ranks
    if has_lines(dictionary):
        ranks = ranks_at(dictionary, interval.start, interval.size, symbol)
        return Interval(ranks.first.row, ranks.gain.row)
    cdef uint64_t start = rank_at(dictionary, interval.start, symbol).row
    if interval.size == 1:
        return Interval(start, symbol_or_sentinel(dictionary, interval.start) == symbol)
    return Interval(start, rank_at(dictionary, interval.start + interval.size, symbol).row - start)


cdef inline void prefetch_rows(
    const Index* index, int side, uint64_t start, uint64_t size, int symbol
) noexcept nogil:
    """Fetch what a step reads. Large alphabets need fewer cache lines if the symbol is not ANY_SYMBOL."""
    cdef const Dictionary* dictionary = &index.dictionaries[side]
    if has_lines(dictionary):  # where sizes vary at random, a line fetched twice costs less than a branch
        prefetch_lines(&dictionary.lines, start, size)
        return
    prefetch_rank(dictionary, start, symbol)
    if size > 1:
        prefetch_rank(dictionary, start + size, symbol)


cdef inline void prefetch_interval(const Index* index, Interval interval) noexcept nogil:
    prefetch_rows(index, LEFT, interval.start, interval.size, ANY_SYMBOL)


cdef inline Cursor whole_cursor(const Index* index) noexcept nogil:
    return cursor_from(LEFT, 0, 0, index.indexed_length + 1)


cdef inline Cursor cursor_from(int side, uint64_t start, uint64_t other_start, uint64_t size) noexcept nogil:
    """Choosing by mask keeps the cursor in registers when `side` is not a constant."""
    cdef uint64_t swap = (start ^ other_start) & -<uint64_t>side
    cdef Cursor cursor
    cursor.start[LEFT] = start ^ swap
    cursor.start[RIGHT] = other_start ^ swap
    cursor.size = size
    return cursor


cdef inline Cursor extend_in_lines(
    const Dictionary* dictionary, const Cursor* cursor, int side, int symbol
) noexcept nogil:
    cdef Ranks ranks = ranks_at(dictionary, cursor.start[side], cursor.size, symbol)
    return cursor_from(side, ranks.first.row, cursor.start[1 - side] + ranks.gain.below, ranks.gain.row)


cdef inline Cursor extend(const Index* index, const Cursor* cursor, int side, int symbol) noexcept nogil:
    cdef const Dictionary* dictionary = &index.dictionaries[side]
    cdef uint64_t start = cursor.start[side], other = cursor.start[1 - side], row
    cdef Rank first, last
    cdef int found
    if has_lines(dictionary):
        return extend_in_lines(dictionary, cursor, side, symbol)
    if cursor.size == 1:
        found = symbol_or_sentinel(dictionary, start)
        row = rank_at(dictionary, start, symbol).row
        if usually(found == symbol):
            return cursor_from(side, row, other, 1)
        return cursor_from(side, row, other + (found < symbol), 0)
    first = rank_at(dictionary, start, symbol)
    last = rank_at(dictionary, start + cursor.size, symbol)
    return cursor_from(side, first.row, other + last.below - first.below, last.row - first.row)


cdef inline void extend_all(
    const Index* index, const Cursor* cursor, int side, Cursor* children
) noexcept nogil:
    """Write one child for each symbol. The starts of an empty child are rows, but mean nothing."""
    cdef const Dictionary* dictionary = &index.dictionaries[side]
    cdef uint64_t start = cursor.start[side], end = start + cursor.size
    cdef uint64_t other = cursor.start[1 - side], other_end = other + cursor.size
    cdef uint64_t first[DNA_SYMBOLS]
    cdef uint64_t last[DNA_SYMBOLS]
    cdef int symbol
    if not has_lines(dictionary):
        extend_each(index, cursor[0], side, children)
        return
    line_rows(&dictionary.lines, start, first)
    line_rows(&dictionary.lines, end, last)
    first[0] -= start > dictionary.sentinel_row
    last[0] -= end > dictionary.sentinel_row
    for symbol in range(DNA_SYMBOLS - 1, -1, -1):
        other_end -= last[symbol] - first[symbol]
        children[symbol].start[side] = first[symbol]
        children[symbol].start[1 - side] = other_end
        children[symbol].size = last[symbol] - first[symbol]


cdef inline void extend_each(const Index* index, Cursor cursor, int side, Cursor* children) noexcept nogil:
    cdef const Dictionary* dictionary = &index.dictionaries[side]
    cdef int symbol, only = ANY_SYMBOL
    if cursor.size == 1:
        only = dictionary.block_symbol(dictionary, cursor.start[side])
    for symbol in range(index.symbol_count):
        if only == ANY_SYMBOL or only == symbol:
            children[symbol] = extend(index, &cursor, side, symbol)
        else:
            children[symbol] = cursor
            children[symbol].size = 0


cdef inline void prefetch_cursor(const Index* index, const Cursor* cursor, int side) noexcept nogil:
    prefetch_rows(index, side, cursor.start[side], cursor.size, ANY_SYMBOL)


cdef inline void prefetch_kmer(const Index* index, uint64_t code) noexcept nogil:
    prefetch_numbers(&index.kmer_rows, code, code + 1)


cdef inline Interval kmer_interval(const Index* index, uint64_t code) noexcept nogil:
    """The k-mer's rows, and after them any suffixes shorter than k that sort before the next k-mer.

    A code is the k-mer as a number in base symbol_count, its first symbol most significant.
    """
    cdef uint64_t start = number_at(&index.kmer_rows, code)
    return Interval(start, number_at(&index.kmer_rows, code + 1) - start)
