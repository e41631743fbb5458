"""Whether gaps may improve a gap-free alignment, and on which diagonals. Mostly not, so no matrix is needed.

A detour is a stretch of the read on one other diagonal. At each side it joins the alignment by a gap, or
ends it. Its gain is what the read then scores more. All diagonals are tried at once, one to a lane, and
whatever is not worked out is taken in their favour.
"""

from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint32_t, uint64_t

from mapper.align.lanes cimport (
    BYTE_COUNT, LANE_COUNT, Bytes, Lanes, bytes_add, bytes_all, bytes_greater, bytes_load, bytes_max,
    bytes_min, bytes_subtract, bytes_where_matched, lanes_add, lanes_all, lanes_all_last, lanes_max,
    lanes_min, lanes_running_sum, lanes_store, lanes_subtract, lanes_where_ambiguous, lanes_widen,
    lanes_within,
)
from mapper.align.scoring cimport AMBIGUOUS_PENALTY, Gap, Scoring, gap_penalty
from mapper.align.ungapped cimport Ungapped, base_scores
from mapper.core.intrinsics cimport leading_zeros, trailing_zeros
from mapper.index.bits cimport low_bits
from mapper.search.compare cimport MASK_WIDTH, mismatch_mask


cdef enum:
    LONGEST_UNSEEDED_GAP = 23  # tried around every diagonal; a longer gap needs a seed on both sides
    DIAGONAL_VECTORS = 2 * LONGEST_UNSEEDED_GAP // BYTE_COUNT + 1
    TRIED_BASES = 4  # on each side of a mismatch. Further off, a detour is taken to match too
    HIDDEN_MATCHES = 5  # between two gaps that cancel, too few to be a detour of their own
    # What fits in a lane. Dearer gaps count as cheaper, and any higher gain pays for one.
    HIGHEST_TOLL = 31
    HIGHEST_STEP = 63

cdef struct Shifts:  # from one diagonal
    int32_t least
    int32_t most

cdef struct Steps:  # what a detour gains at each of MASK_WIDTH bases
    int16_t matched[MASK_WIDTH]
    int16_t missed[MASK_WIDTH]
    int16_t inserted[MASK_WIDTH]  # if the base is in its gap
    int16_t by_ending[MASK_WIDTH]  # before the base, and clipping the rest
    int16_t by_starting[MASK_WIDTH]  # after the base

cdef struct Detours:
    int8_t tolls[DIAGONAL_VECTORS * BYTE_COUNT]  # the penalty of a gap to each diagonal
    Bytes open_gains[DIAGONAL_VECTORS]  # of the best that has come as far as the base at hand
    Bytes gains[DIAGONAL_VECTORS]  # of the best that has ended


cdef inline int two_gaps(const Scoring* scoring) noexcept nogil:
    return gap_penalty(scoring.deletion, 1) + gap_penalty(scoring.insertion, 1)


cdef inline void set_tolls(int8_t* tolls, const Scoring* scoring) noexcept nogil:
    """The alignment's own diagonal is reached again, beyond a bad stretch, by two gaps that cancel."""
    cdef int lane, shift, own = two_gaps(scoring) - HIDDEN_MATCHES * scoring.match
    cdef Gap gap = scoring.cheapest_gap
    for lane in range(DIAGONAL_VECTORS * BYTE_COUNT):
        shift = lane - LONGEST_UNSEEDED_GAP
        tolls[lane] = min(gap_penalty(gap, max(shift, -shift)), <int>HIGHEST_TOLL)
    tolls[<int>LONGEST_UNSEEDED_GAP] = min(max(own, 0), <int>HIGHEST_TOLL)


cdef inline Bytes step_of(int32_t score) noexcept nogil:
    return bytes_all(min(max(score, -HIGHEST_STEP), <int32_t>HIGHEST_STEP))


cdef inline void store_steps(int16_t* steps, Lanes scores) noexcept nogil:
    lanes_store(steps, lanes_min(lanes_max(scores, lanes_all(-HIGHEST_STEP)), lanes_all(HIGHEST_STEP)))


cdef inline Lanes set_steps(
    Steps* steps, const Scoring* scoring, const uint8_t* text, const uint8_t* read, Ungapped found,
    int32_t offset, Lanes score,
) noexcept nogil:
    """For the bases from `offset`, up to which the alignment has `score`. Return its score after them."""
    cdef Lanes bases, own, missed, after, mismatch = lanes_all(-scoring.mismatch)
    cdef int32_t number, lane, first
    for number in range(MASK_WIDTH // LANE_COUNT):
        lane, first = number * LANE_COUNT, offset + number * LANE_COUNT
        bases = lanes_widen(read + first)
        own = base_scores(scoring, lanes_widen(text + first), bases)
        own = lanes_within(own, found.start - first, found.stop - first)
        missed = lanes_where_ambiguous(bases, bases, lanes_all(-AMBIGUOUS_PENALTY), mismatch)
        after = lanes_add(score, lanes_running_sum(own))
        store_steps(steps.matched + lane, lanes_subtract(lanes_all(scoring.match), own))
        store_steps(steps.missed + lane, lanes_subtract(missed, own))
        store_steps(steps.inserted + lane, lanes_max(lanes_subtract(lanes_all(0), own), lanes_all(0)))
        store_steps(
            steps.by_ending + lane,
            lanes_subtract(lanes_subtract(after, own), lanes_all(scoring.right_clip + found.score)),
        )
        store_steps(steps.by_starting + lane, lanes_subtract(lanes_all(-scoring.left_clip), after))
        score = lanes_all_last(after)
    return score


cdef inline void pass_base(
    Detours* detours, const Steps* steps, size_t place, const uint8_t* text, const uint8_t* read
) noexcept nogil:
    cdef Bytes matched = bytes_all(steps.matched[place]), missed = bytes_all(steps.missed[place])
    cdef Bytes inserted = bytes_all(steps.inserted[place]), by_gap, by_leaving, gains, codes
    cdef int number
    for number in range(DIAGONAL_VECTORS):
        codes = bytes_load(text + place + number * BYTE_COUNT - LONGEST_UNSEEDED_GAP)
        by_gap = bytes_subtract(inserted, bytes_load(detours.tolls + number * BYTE_COUNT))
        by_leaving, gains = bytes_max(by_gap, bytes_all(steps.by_ending[place])), detours.open_gains[number]
        detours.gains[number] = bytes_max(detours.gains[number], bytes_add(gains, by_leaving))
        gains = bytes_add(gains, bytes_where_matched(codes, bytes_all(read[place]), matched, missed))
        gains = bytes_min(gains, bytes_all(HIGHEST_STEP))
        detours.open_gains[number] = bytes_max(gains, bytes_max(by_gap, bytes_all(steps.by_starting[place])))


cdef inline uint64_t bases_to_try(
    const uint8_t* text, const uint8_t* read, int32_t length, Ungapped found, int32_t offset
) noexcept nogil:
    """A bit for each base from `offset` that is clipped or a mismatch."""
    cdef uint64_t bits = low_bits(min(found.start - offset, 64)) | ~low_bits(min(found.stop - offset, 64))
    if offset >= length:
        return 0
    bits |= mismatch_mask(text + offset, read + offset)
    return bits & low_bits(min(length - offset, MASK_WIDTH))


cdef inline uint32_t with_neighbours(uint64_t previous, uint64_t bits, uint64_t following) noexcept nogil:
    """Set the four bits on each side of those that are set, in the middle one of three masks."""
    bits = (following << MASK_WIDTH | bits) << TRIED_BASES | previous >> (MASK_WIDTH - TRIED_BASES)
    bits |= bits >> 1 | bits >> 2
    return <uint32_t>(bits | bits >> 3 | bits >> 6)


cdef inline void try_detours(
    Detours* detours, const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length,
    Ungapped found,
) noexcept nogil:
    cdef uint64_t previous = 0, bits = bases_to_try(text, read, length, found, 0), following, tried
    cdef int32_t number, offset = 0, clip = scoring.left_clip * (found.start > 0)
    cdef Lanes score = lanes_all(-clip)
    cdef Steps steps
    for number in range(DIAGONAL_VECTORS):
        detours.gains[number], detours.open_gains[number] = bytes_all(-HIGHEST_STEP), step_of(clip)
    while offset < length:
        following = bases_to_try(text, read, length, found, offset + MASK_WIDTH)
        tried = with_neighbours(previous, bits, following) & low_bits(min(length - offset, MASK_WIDTH))
        if tried:
            score = set_steps(&steps, scoring, text, read, found, offset, score)
        else:
            score = lanes_add(score, lanes_all(scoring.match * MASK_WIDTH))
        while tried:
            pass_base(detours, &steps, trailing_zeros(tried), text + offset, read + offset)
            tried &= tried - 1
        previous, bits, offset = bits, following, offset + MASK_WIDTH
    cdef Bytes at_end, by_reaching = step_of(scoring.right_clip * (found.stop < length))
    for number in range(DIAGONAL_VECTORS):
        at_end = bytes_add(detours.open_gains[number], by_reaching)
        detours.gains[number] = bytes_max(detours.gains[number], at_end)


cdef inline uint64_t gaining(const Detours* detours, int32_t least, int32_t reach) noexcept nogil:
    """A bit for each diagonal within reach whose gain is more than `least`."""
    cdef uint64_t bits = 0
    cdef int number
    for number in range(DIAGONAL_VECTORS):
        bits |= <uint64_t>bytes_greater(detours.gains[number], step_of(least)) << number * BYTE_COUNT
    return bits & low_bits(2 * reach + 1) << (LONGEST_UNSEEDED_GAP - reach)


cdef inline Shifts span_of(uint64_t diagonals) noexcept nogil:
    diagonals |= 1ULL << LONGEST_UNSEEDED_GAP
    return Shifts(
        trailing_zeros(diagonals) - LONGEST_UNSEEDED_GAP, 63 - leading_zeros(diagonals) - LONGEST_UNSEEDED_GAP
    )


cdef inline int32_t longest_useful_gap(const Scoring* scoring, int32_t length, int32_t score) noexcept nogil:
    """No alignment with a longer gap scores more than `score`."""
    return (scoring.match * length - score - scoring.cheapest_gap.open - 1) // scoring.cheapest_gap.extend


cdef inline bint find_detours(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length, Ungapped found,
    Shifts* shifts,
) noexcept nogil:
    """Return whether one gains. Their shifts take in those that would, if reached from such a one."""
    cdef int32_t reach = min(longest_useful_gap(scoring, length, found.score), LONGEST_UNSEEDED_GAP)
    cdef int32_t extend = scoring.cheapest_gap.extend
    cdef Detours detours
    shifts[0] = Shifts(0, 0)
    if reach <= 0:
        return False
    set_tolls(detours.tolls, scoring)
    try_detours(&detours, scoring, text, read, length, found)
    cdef uint64_t diagonals = gaining(&detours, 0, reach)
    if diagonals:
        shifts[0] = span_of(diagonals)
        shifts.least = span_of(gaining(&detours, extend * shifts.least, reach)).least
        shifts.most = span_of(gaining(&detours, -extend * shifts.most, reach)).most
    return diagonals != 0 or two_gaps(scoring) < scoring.mismatch
