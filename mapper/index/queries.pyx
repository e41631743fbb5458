"""The index's primitives for Python, with every argument checked. Loops run without the GIL."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport usually
from mapper.index.buffers cimport address_of
from mapper.index.cursor cimport (
    LEFT,
    RIGHT,
    Cursor,
    Interval,
    extend,
    extend_all,
    kmer_interval,
    prefetch_rows,
    whole_cursor,
)
from mapper.index.dictionary cimport ANY_SYMBOL, MAX_SYMBOLS, RankDictionary, prefetch_rank, rank_at
from mapper.index.lines cimport Rank
from mapper.index.locate cimport locate_rows
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport FETCH_OVERRUN, contig_at, fetch_codes, has_ambiguous
from mapper.index.view cimport Index


cdef enum:
    MOST_LANES = 32
    LOOKAHEAD = 16
    LOCATE_CHUNK = 1024

cdef struct Search:  # an exact search: rightward from a turning point to the pattern's end, then leftward
    Cursor cursor
    const uint8_t* position  # the edge of what is matched, on this side
    const uint8_t* stop
    uint64_t pattern
    int side

cdef struct Patterns:
    const uint8_t* symbols
    const uint64_t* offsets
    uint64_t count
    bint from_middle
    Interval* intervals

LANES = MOST_LANES


cdef inline const uint8_t* turning_point(const Patterns* patterns, uint64_t pattern) noexcept nogil:
    cdef uint64_t begin = patterns.offsets[pattern], end = patterns.offsets[pattern + 1]
    return patterns.symbols + ((begin + end) // 2 if patterns.from_middle else end)


cdef inline void head_left(const Patterns* patterns, Search* search) noexcept nogil:
    search.side = LEFT
    search.position = turning_point(patterns, search.pattern)
    search.stop = patterns.symbols + patterns.offsets[search.pattern]


cdef inline void start_search(
    const Index* index, const Patterns* patterns, uint64_t pattern, Search* search
) noexcept nogil:
    search.cursor = whole_cursor(index)
    search.pattern = pattern
    search.side = RIGHT
    search.position = turning_point(patterns, pattern)
    search.stop = patterns.symbols + patterns.offsets[pattern + 1]
    if search.position == search.stop:
        head_left(patterns, search)


cdef inline int next_symbol(const Search* search, int side) noexcept nogil:
    return (search.position - (side == LEFT))[0]


cdef inline void prefetch_step(const Index* index, const Search* search, int side) noexcept nogil:
    prefetch_rows(index, side, search.cursor.start[side], search.cursor.size, next_symbol(search, side))


cdef inline bint take_step(const Index* index, Search* search, int side, bint both_sides) noexcept nogil:
    """Return whether the search goes on to that side."""
    cdef Cursor cursor = extend(index, &search.cursor, side, next_symbol(search, side))
    search.cursor.start[side] = cursor.start[side]
    search.cursor.size = cursor.size
    if both_sides:
        search.cursor.start[1 - side] = cursor.start[1 - side]
    search.position += 1 if side == RIGHT else -1
    if not usually(cursor.size != 0 and search.position != search.stop):
        return False
    prefetch_step(index, search, side)
    return True


cdef inline bint advance(const Index* index, const Patterns* patterns, Search* search) noexcept nogil:
    """Return whether the search goes on. Constant arguments give each kind of step its own short code."""
    if not patterns.from_middle:
        return take_step(index, search, LEFT, False)
    if search.side == LEFT:
        return take_step(index, search, LEFT, True)
    if take_step(index, search, RIGHT, True):
        return True
    head_left(patterns, search)
    if search.cursor.size == 0 or search.position == search.stop:
        return False
    prefetch_step(index, search, LEFT)
    return True


cdef void search_patterns(const Index* index, const Patterns* patterns, uint64_t lane_count) noexcept nogil:
    cdef Search searches[MOST_LANES]
    cdef uint64_t started = min(lane_count, patterns.count), lane
    cdef Search* running_end = searches + started
    cdef Search* search
    for lane in range(started):
        start_search(index, patterns, lane, searches + lane)
    while running_end != searches:
        search = running_end
        while search != searches:
            search -= 1
            if usually(advance(index, patterns, search)):
                continue
            patterns.intervals[search.pattern] = Interval(search.cursor.start[LEFT], search.cursor.size)
            if started < patterns.count:
                start_search(index, patterns, started, search)
                started += 1
            else:
                running_end -= 1
                search[0] = running_end[0]


def find_intervals(
    StoredIndex index not None, bytes symbols not None, offsets, intervals, bint from_middle, int lanes
):
    """Write the first row and the size of each pattern's interval, taking every step in the dictionaries.

    Pattern i is symbols[offsets[i]:offsets[i + 1]]. `lanes` searches advance in turn.
    """
    cdef Patterns patterns
    cdef uint64_t pattern, place, size = len(symbols)
    cdef uint8_t largest = 0
    patterns.count = len(intervals)
    patterns.symbols = symbols
    patterns.offsets = <const uint64_t*>address_of(offsets, 8 * (patterns.count + 1))
    patterns.intervals = <Interval*>address_of(intervals, patterns.count * sizeof(Interval))
    patterns.from_middle = from_middle
    if not 1 <= lanes <= MOST_LANES or (from_middle and not index.view.bidirectional):
        raise ValueError("this index cannot be searched in that way")
    for pattern in range(patterns.count):
        if not patterns.offsets[pattern] < patterns.offsets[pattern + 1] <= size:
            raise ValueError("a pattern is empty or out of bounds")
    with nogil:
        for place in range(size):
            largest = max(largest, patterns.symbols[place])
    if largest >= index.view.symbol_count:
        raise ValueError("a symbol is not of the index's alphabet")
    with nogil:
        search_patterns(&index.view, &patterns, lanes)


cdef inline bint is_true_match(
    const Index* index, uint64_t position, uint64_t length, uint64_t contig
) noexcept nogil:
    """Whether a match in the BWT's text lies in one contig and covers no stand-in."""
    return position + length <= index.contig_starts[contig + 1] and not has_ambiguous(index, position, length)


cdef struct Sieve:  # rows on their way to becoming true matches
    uint64_t rows[LOCATE_CHUNK]
    uint64_t patterns[LOCATE_CHUNK]
    uint64_t waiting
    const uint64_t* lengths
    int64_t* counts
    int64_t* matches  # pattern, contig and start; or NULL


cdef void drain(const Index* index, Sieve* sieve) noexcept nogil:
    cdef uint64_t place, pattern, position, contig
    locate_rows(index, sieve.rows, sieve.waiting)
    for place in range(sieve.waiting):
        pattern = sieve.patterns[place]
        position = sieve.rows[place]
        contig = contig_at(index, position)
        if not is_true_match(index, position, sieve.lengths[pattern], contig):
            continue
        sieve.counts[pattern] += 1
        if sieve.matches != NULL:
            sieve.matches[0] = pattern
            sieve.matches[1] = contig
            sieve.matches[2] = position - index.contig_starts[contig]
            sieve.matches += 3
    sieve.waiting = 0


def sift_matches(StoredIndex index not None, intervals, lengths, counts, matches):
    """Add each interval's true matches to `counts`, and write them to `matches` unless that is None."""
    cdef uint64_t count = len(intervals), total = 0, pattern, row
    cdef const Interval* found = <const Interval*>address_of(intervals, count * sizeof(Interval))
    cdef Sieve sieve
    for pattern in range(count):
        check_rows(index, found[pattern].start, found[pattern].size)
        total += found[pattern].size
    sieve.waiting = 0
    sieve.lengths = <const uint64_t*>address_of(lengths, 8 * count)
    sieve.counts = <int64_t*>address_of(counts, 8 * count)
    sieve.matches = NULL if matches is None else <int64_t*>address_of(matches, 3 * 8 * total)
    with nogil:
        for pattern in range(count):
            for row in range(found[pattern].start, found[pattern].start + found[pattern].size):
                sieve.rows[sieve.waiting] = row
                sieve.patterns[sieve.waiting] = pattern
                sieve.waiting += 1
                if sieve.waiting == LOCATE_CHUNK:
                    drain(&index.view, &sieve)
        drain(&index.view, &sieve)


cdef int check_rows(StoredIndex index, uint64_t start, uint64_t size) except -1:
    if start > index.view.length + 1 or size > index.view.length + 1 - start:
        raise ValueError("the rows are not within the index")
    return 0


cdef Cursor checked_cursor(StoredIndex index, tuple state, int side) except *:
    cdef Cursor cursor
    cursor.start[LEFT], cursor.start[RIGHT], cursor.size = state
    check_rows(index, cursor.start[LEFT], cursor.size)
    check_rows(index, cursor.start[RIGHT], cursor.size)
    if side != LEFT and (side != RIGHT or not index.view.bidirectional):
        raise ValueError("the index cannot extend to that side")
    return cursor


cdef tuple state_of(Cursor cursor):
    return cursor.start[LEFT], cursor.start[RIGHT], cursor.size


def extend_cursor(StoredIndex index not None, tuple state not None, int side, bytes symbols not None):
    """Add the symbols one by one to a cursor, which is its two first rows and its size."""
    cdef Cursor cursor = checked_cursor(index, state, side)
    cdef uint8_t symbol
    for symbol in symbols:
        if symbol >= index.view.symbol_count:
            raise ValueError("a symbol is not of the index's alphabet")
        cursor = extend(&index.view, &cursor, side, symbol)
    return state_of(cursor)


def child_cursors(StoredIndex index not None, tuple state not None, int side):
    cdef Cursor cursor = checked_cursor(index, state, side)
    cdef Cursor children[MAX_SYMBOLS]
    extend_all(&index.view, &cursor, side, children)
    return [state_of(children[symbol]) for symbol in range(index.view.symbol_count)]


def kmer_rows(StoredIndex index not None, code):
    if not 0 <= code < index.header.symbol_count ** index.header.kmer_length:
        raise ValueError("there is no such k-mer")
    cdef Interval interval = kmer_interval(&index.view, code)
    return range(interval.start, interval.start + interval.size)


def text_codes(StoredIndex index not None, uint64_t start, uint64_t length):
    if start > index.view.length or length > index.view.length - start:
        raise ValueError("the stretch is not within the text")
    cdef bytearray codes = bytearray(length + FETCH_OVERRUN)
    fetch_codes(&index.view, start, length, codes)
    return bytes(codes[:length])


def count_ranks(RankDictionary dictionary not None, symbols, ends, bint or_smaller, counts):
    """Write Occ, or Prefix-Occ, for each pair of a symbol and an end. All arrays hold 64-bit numbers."""
    cdef uint64_t count = len(counts), rows = dictionary.rows, place, symbol, end
    cdef const uint64_t* wanted = <const uint64_t*>address_of(symbols, 8 * count)
    cdef const uint64_t* before = <const uint64_t*>address_of(ends, 8 * count)
    cdef uint64_t* out = <uint64_t*>address_of(counts, 8 * count)
    cdef Rank rank
    with nogil:
        for place in range(count):
            if place + LOOKAHEAD < count:
                prefetch_rank(&dictionary.view, min(before[place + LOOKAHEAD], rows), ANY_SYMBOL)
            symbol = wanted[place]
            end = before[place]
            if symbol >= <uint64_t>dictionary.symbol_count or end > rows:
                raise IndexError("a symbol or an end is out of range")
            rank = rank_at(&dictionary.view, end, symbol)
            out[place] = rank.row - dictionary.view.first_rows[symbol] + (rank.below if or_smaller else 0)
