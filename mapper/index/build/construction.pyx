"""The inner loops of construction, which transform.py drives and explains."""

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove

from mapper.core.intrinsics cimport prefetch
from mapper.index.bits cimport Numbers, number_at, prefetch_numbers, set_number
from mapper.index.buffers cimport address_of
from mapper.index.dictionary cimport Dictionary, RankDictionary, prefetch_rank, rank_at
from mapper.index.locate cimport group_of, is_sampled, samples_in
from mapper.index.view cimport Samples


cdef enum:
    LANES = 32
    LOOKAHEAD = 32
    RANKS_AHEAD = 8
    SAMPLE_BATCH = 256
    SYMBOL_BITS = 8
    COPY_BYTES = 64

cdef struct Lane:  # a backward search through the places [stop, place) of a block
    uint64_t place
    uint64_t stop
    uint64_t low  # the rank of the suffix at `place` is at least this
    uint64_t high  # and at most this, less the slack
    uint64_t unsettled  # ranks are right below this place, and only bounds from it to the lane's start

cdef struct Tracer:
    const Dictionary* dictionary
    const uint8_t* symbols
    uint64_t* ranks
    uint64_t slack  # 1 if the suffixes are in the dictionary themselves, and so count among their own matches


cdef inline void advance(const Tracer* tracer, Lane* lane) noexcept nogil:
    cdef uint64_t place = lane.place - 1
    cdef int symbol = tracer.symbols[place], following = tracer.symbols[place - (place > 0)]
    lane.place = place
    lane.low = tracer.ranks[place] = rank_at(tracer.dictionary, lane.low, symbol).row
    prefetch_rank(tracer.dictionary, lane.low, following)
    prefetch(tracer.ranks + place - (place >= RANKS_AHEAD) * RANKS_AHEAD)  # too many streams for the hardware
    if lane.unsettled > place:
        return
    lane.high = rank_at(tracer.dictionary, lane.high, symbol).row
    if lane.high - lane.low <= tracer.slack:
        lane.unsettled = place + 1
    else:
        prefetch_rank(tracer.dictionary, lane.high, following)


cdef void run_lanes(const Tracer* tracer, Lane* lanes, int count) noexcept nogil:
    """Advance the lanes in turn, so that their cache misses overlap."""
    cdef Lane* running[LANES]
    cdef int turn
    for turn in range(count):
        running[turn] = lanes + turn
    while count:
        for turn in range(count - 1, -1, -1):
            if running[turn].place > running[turn].stop:
                advance(tracer, running[turn])
            else:
                count -= 1
                running[turn] = running[count]


cdef void trace_block(const Tracer* tracer, uint64_t size, uint64_t rows) noexcept nogil:
    """A lane starts from all rows and is exact once they narrow to one rank. Then its start is redone."""
    cdef Lane lanes[LANES]
    cdef Lane repairs[LANES]
    cdef uint64_t ends[LANES]
    cdef int count = min(size, <uint64_t>LANES), lane, repair_count = 1
    cdef bint end_is_known
    for lane in range(count):
        ends[lane] = size * (lane + 1) // count
        lanes[lane] = Lane(ends[lane], size * lane // count, 0, rows, size * lane // count)
    run_lanes(tracer, lanes, count)
    while repair_count:
        repair_count = 0
        for lane in range(count):
            end_is_known = lane == count - 1 or lanes[lane + 1].unsettled > ends[lane]
            if end_is_known and lanes[lane].unsettled < ends[lane]:
                repairs[repair_count] = Lane(
                    ends[lane], lanes[lane].unsettled, tracer.ranks[ends[lane]], 0, size
                )
                repair_count += 1
                lanes[lane].unsettled = ends[lane]
        run_lanes(tracer, repairs, repair_count)


def trace(RankDictionary dictionary not None, symbols, uint64_t size, uint64_t end_row, bint present, ranks):
    """For each suffix that starts in the block, count the dictionary's suffixes that are smaller.

    `end_row` is the row of the suffix after the block. `present` says that the block is in the dictionary.
    """
    cdef Tracer tracer = Tracer(
        &dictionary.view, address_of(symbols, size), <uint64_t*>address_of(ranks, 8 * (size + 1)), present
    )
    cdef uint64_t rows = dictionary.rows
    with nogil:
        tracer.ranks[size] = end_row
        trace_block(&tracer, size, rows)


def make_sort_keys(symbols, uint64_t size, ranks, uint8_t end_symbol):
    """Turn symbols into keys whose suffixes sort, within the block, as those of the whole text do.

    A comparison that runs off the block is one with the suffix after the block, so each key tells on which
    side of that suffix its own lies. Each rank gets the symbol before its suffix as its low byte.
    """
    cdef uint8_t* keys = address_of(symbols, size + 1)
    cdef uint64_t* rows = <uint64_t*>address_of(ranks, 8 * (size + 1))
    cdef uint64_t end_row = rows[size], place
    cdef uint8_t previous = 0, symbol
    with nogil:
        for place in range(size):
            symbol = keys[place]
            keys[place] = 3 * symbol + 2 * (rows[place] > end_row)
            rows[place] = rows[place] << SYMBOL_BITS | previous
            previous = symbol
        keys[size] = 3 * end_symbol + 1
        rows[size] = end_row << SYMBOL_BITS | previous


cdef inline void shift_up(uint8_t* bwt, uint64_t start, uint64_t end, uint64_t distance) noexcept nogil:
    """Move [start, end) up. What lies just below its new place may be overwritten, if it is above `end`."""
    cdef uint8_t piece[COPY_BYTES]
    if distance >= COPY_BYTES and end - start <= COPY_BYTES <= end:
        memcpy(piece, bwt + end - COPY_BYTES, COPY_BYTES)
        memcpy(bwt + end + distance - COPY_BYTES, piece, COPY_BYTES)
    else:
        memmove(bwt + start + distance, bwt + start, end - start)


def merge(transform, uint64_t rows, order, ranks, uint64_t size):
    """Insert a sorted block into a BWT of `rows` bytes, from the back. Return the sentinel's new row."""
    cdef uint8_t* bwt = address_of(transform, rows + size)
    cdef const int32_t* suffixes = <const int32_t*>address_of(order, 4 * (size + 1))
    cdef const uint64_t* entries = <const uint64_t*>address_of(ranks, 8 * (size + 1))
    cdef uint64_t waiting = size, sentinel_row = 0, turn = size + 1, place, rank
    with nogil:
        bwt[entries[size] >> SYMBOL_BITS] = <uint8_t>entries[size]
        while turn:
            turn -= 1
            if turn >= LOOKAHEAD:
                prefetch(entries + suffixes[turn - LOOKAHEAD])
            place = suffixes[turn]
            if place == size:
                continue
            rank = entries[place] >> SYMBOL_BITS
            shift_up(bwt, rank, rows, waiting)
            rows = rank
            waiting -= 1
            bwt[rank + waiting] = <uint8_t>entries[place]
            if place == 0:
                sentinel_row = rank + waiting
    return sentinel_row


cdef void sample_batch(
    const Samples* samples, const uint64_t* rows, uint64_t count, uint64_t start
) noexcept nogil:
    cdef uint8_t chosen[SAMPLE_BATCH]
    cdef uint64_t found = 0, place, group
    for place in range(count):
        chosen[found] = place
        found += is_sampled(samples, rows[place], group_of(samples, rows[place]))
    for place in range(found):
        group = group_of(samples, rows[chosen[place]])
        prefetch_numbers(&samples.positions, group, group)
    for place in range(found):
        set_number(&samples.positions, group_of(samples, rows[chosen[place]]), start + chosen[place])


def store_samples(section, header, ranks, uint64_t start, uint64_t count):
    """Keep the sampled ones among the rows of the positions from `start` on."""
    cdef uint8_t* data = address_of(section, header.sizes()["samples"])
    cdef Samples samples = samples_in(data, header.width, header.sa_sampling)
    cdef const uint64_t* rows = <const uint64_t*>address_of(ranks, 8 * count)
    cdef uint64_t done = 0
    with nogil:
        while done < count:
            sample_batch(&samples, rows + done, min(count - done, <uint64_t>SAMPLE_BATCH), start + done)
            done += SAMPLE_BATCH


def store_kmers(section, header, RankDictionary dictionary not None):
    """For each k-mer, count the smaller suffixes: one backward step from the table for k - 1, in place."""
    cdef Numbers table = Numbers(address_of(section, header.sizes()["k-mers"]), header.width)
    cdef uint64_t count = 1, code, row
    cdef int kmer_length = header.kmer_length, symbol_count = header.indexed_symbols, symbol, _
    with nogil:
        for _ in range(kmer_length):
            for symbol in range(symbol_count - 1, -1, -1):
                for code in range(count):
                    row = rank_at(&dictionary.view, number_at(&table, code), symbol).row
                    set_number(&table, symbol * count + code, row)
            count *= symbol_count
    set_number(&table, count, dictionary.rows)
