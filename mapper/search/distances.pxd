"""The edit distances of many candidates at once, one to a lane, straight from the packed text.

This is Myers' bit-vector algorithm in Hyyro's band: a bit stands for a diagonal, and says whether the
distance rises or falls from there to the next. Stand-ins may match, so it is a lower bound on the true one.
"""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.index.text cimport bases_at
from mapper.index.view cimport Index
from mapper.search.diagonals cimport diagonal_of, separation, strand_of
from mapper.search.query cimport Query


cdef enum:
    LANES = 16
    STRIDE = 16  # bases of the text that a lane takes in at once. It holds two such loads
    MOST_LANE_ERRORS = 8  # so that a band lies within them at every step

cdef struct Lanes:
    int64_t starts[LANES]  # the first diagonal of each band
    uint32_t low[LANES]  # the bit planes of the bases held
    uint32_t high[LANES]
    uint32_t rises[LANES]
    uint32_t falls[LANES]
    int32_t distances[LANES]  # on the first diagonal
    int32_t least[LANES]  # on any, in the end


cdef inline uint32_t even_bits(uint32_t bits) noexcept nogil:
    bits &= 0x55555555U
    bits = (bits | bits >> 1) & 0x33333333U
    bits = (bits | bits >> 2) & 0x0F0F0F0FU
    bits = (bits | bits >> 4) & 0x00FF00FFU
    return (bits | bits >> 8) & 0x0000FFFFU


cdef inline void take_in(const Index* index, Lanes* lanes, int32_t offset) noexcept nogil:
    cdef uint32_t pairs[LANES]
    cdef int lane
    for lane in range(LANES):
        pairs[lane] = <uint32_t>bases_at(index.text, lanes.starts[lane] + offset)
    for lane in range(LANES):
        lanes.low[lane] = lanes.low[lane] >> STRIDE | even_bits(pairs[lane]) << STRIDE
        lanes.high[lane] = lanes.high[lane] >> STRIDE | even_bits(pairs[lane] >> 1) << STRIDE


cdef inline uint32_t all_if(uint32_t bits) noexcept nogil:
    return -<uint32_t>(bits != 0)


cdef inline void step(Lanes* lanes, uint8_t code, int shift, uint32_t band) noexcept nogil:
    """One base of the pattern. Its code has a bit for each of A, C, G and T; with several it matches all."""
    cdef uint32_t low = all_if(code & 0b1010), high = all_if(code & 0b1100)
    cdef uint32_t significant = ~all_if(code & (code - 1)), differing, equal, rises, level, up
    cdef int lane
    band &= all_if(code)
    for lane in range(LANES):
        differing = (lanes.low[lane] ^ low | lanes.high[lane] ^ high) & significant
        equal, rises = ~(differing >> shift) & band, lanes.rises[lane]
        level = ((equal & rises) + rises) ^ rises | equal | lanes.falls[lane]  # no error along the diagonal
        up = lanes.falls[lane] | ~(level | rises)
        lanes.falls[lane] = level >> 1 & up
        lanes.rises[lane] = rises & level | ~(level >> 1 | up)
        lanes.distances[lane] += ~level & 1


cdef inline void find_least(const Index* index, const Query* query, int strand, Lanes* lanes) noexcept nogil:
    cdef int32_t position, diagonal, lane, width = 2 * query.max_errors + 1
    take_in(index, lanes, 0)
    for position in range(query.length):
        if position % STRIDE == 0:
            take_in(index, lanes, position + STRIDE)
        step(lanes, query.codes[strand][position], position % STRIDE, (1U << width) - 1)
    for lane in range(LANES):
        lanes.least[lane] = lanes.distances[lane]
    for diagonal in range(width - 1):
        for lane in range(LANES):
            lanes.distances[lane] += (lanes.rises[lane] >> diagonal & 1) - (lanes.falls[lane] >> diagonal & 1)
            lanes.least[lane] = min(lanes.least[lane], lanes.distances[lane])


cdef inline bint is_inside(const Index* index, const Query* query, uint64_t key) noexcept nogil:
    return query.max_errors <= diagonal_of(key) <= <int64_t>index.length - query.length - 2 * STRIDE


cdef inline size_t measure(
    const Index* index, const Query* query, const uint64_t* keys, size_t count, Lanes* lanes
) noexcept nogil:
    """As many of the first keys as there are lanes, while they are of one strand. Return their number."""
    cdef size_t lane = 0
    memset(lanes, 0, sizeof(Lanes))
    if not is_inside(index, query, keys[0]):  # the text's two ends give no bound
        return 1
    while lane < min(count, <size_t>LANES) and strand_of(keys[lane]) == strand_of(keys[0]) and (
        is_inside(index, query, keys[lane])
    ):
        lanes.starts[lane] = diagonal_of(keys[lane]) - query.max_errors
        lane += 1
    find_least(index, query, strand_of(keys[0]), lanes)
    return lane


cdef inline size_t drop_repeated(uint64_t* keys, size_t count) noexcept nogil:
    """Of sorted keys with one diagonal, the last has the greatest weight."""
    cdef size_t number, kept = 0
    for number in range(count):
        keys[kept] = keys[number]
        kept += number + 1 == count or separation(keys[number], keys[number + 1]) > 0
    return kept


cdef inline bint fills_lanes(const Query* query, size_t count) noexcept nogil:
    """Whether so many candidates are worth it. With one error, the sieve lets few false ones through."""
    return 2 * count >= LANES and 1 < query.max_errors <= MOST_LANE_ERRORS


cdef inline size_t keep_near(
    const Index* index, const Query* query, uint64_t* keys, size_t count
) noexcept nogil:
    """Of sorted keys, move those within the error bound to the front, and return their number.

    If there is none the nearest stays, since it may be the lead.
    """
    cdef size_t lane, measured, done = 0, kept = 0
    cdef int32_t nearest = INT32_MAX
    cdef Lanes lanes
    count = drop_repeated(keys, count)
    while done < count:
        measured = measure(index, query, keys + done, count - done, &lanes)
        for lane in range(measured):
            if lanes.least[lane] <= query.max_errors or lanes.least[lane] < nearest:
                keys[kept] = keys[done + lane]
                kept += lanes.least[lane] <= query.max_errors
                nearest = min(nearest, lanes.least[lane])
        done += measured
    return max(kept, min(count, 1U))
