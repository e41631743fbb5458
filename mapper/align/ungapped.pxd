"""Gap-free alignment on one diagonal, which most reads need and no more."""

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t

from mapper.align.lanes cimport (
    LANE_COUNT, ZERO, Lanes, lanes_add, lanes_all, lanes_all_last, lanes_equal, lanes_load, lanes_max,
    lanes_running_max, lanes_running_sum, lanes_store, lanes_subtract, lanes_where_ambiguous,
    lanes_where_mismatched, lanes_widen, largest,
)
from mapper.align.scoring cimport AMBIGUOUS_PENALTY, HIGHEST_READ_SCORE, OUTSIDE_PENALTY, Scoring
from mapper.core.intrinsics cimport leading_zeros, trailing_zeros
from mapper.index.bits cimport low_bits
from mapper.reference.windows cimport OUTSIDE_CODE
from mapper.search.compare cimport MASK_WIDTH, mismatches_within


cdef struct Ungapped:
    int32_t start  # in the read
    int32_t stop
    int32_t score  # less the penalties for clipping

cdef struct Mismatches:  # goes through those of a diagonal from left to right
    const uint8_t* text
    const uint8_t* read
    int32_t length
    int32_t offset
    uint32_t mask


cdef inline Mismatches mismatches_of(const uint8_t* text, const uint8_t* read, int32_t length) noexcept nogil:
    return Mismatches(text, read, length, -MASK_WIDTH, 0)


cdef inline int32_t next_mismatch(Mismatches* scan) noexcept nogil:
    """Its position, or the length after the last."""
    cdef int32_t position
    while scan.mask == 0:
        scan.offset += MASK_WIDTH
        if scan.offset >= scan.length:
            return scan.length
        scan.mask = mismatches_within(
            scan.text + scan.offset, scan.read + scan.offset, scan.length - scan.offset
        )
    position = scan.offset + trailing_zeros(scan.mask)
    scan.mask &= scan.mask - 1
    return position


cdef inline Lanes base_scores(const Scoring* scoring, Lanes codes, Lanes bases) noexcept nogil:
    cdef Lanes usual = lanes_all(scoring.match + scoring.mismatch)
    cdef Lanes ambiguous = lanes_all(scoring.match + AMBIGUOUS_PENALTY)
    cdef Lanes losses = lanes_where_ambiguous(codes, bases, ambiguous, usual)
    return lanes_subtract(lanes_all(scoring.match), lanes_where_mismatched(codes, bases, losses))


cdef inline int16_t score_runs(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length, int16_t first,
    int16_t* runs,
) noexcept nogil:
    """runs[i] = max(runs[i - 1] + the score of base i, floor), from `first` on. Return the highest."""
    cdef Lanes floor = lanes_all(ZERO - scoring.left_clip), sums, run = lanes_all(first), highest = floor
    cdef int32_t offset = 0
    while offset < length:
        sums = lanes_running_sum(base_scores(scoring, lanes_widen(text + offset), lanes_widen(read + offset)))
        run = lanes_add(sums, lanes_max(lanes_running_max(lanes_subtract(floor, sums)), lanes_all_last(run)))
        lanes_store(runs + offset, run)
        highest = lanes_max(highest, run)
        offset += LANE_COUNT
    return largest(highest)


cdef inline int32_t first_with(const int16_t* runs, int16_t score) noexcept nogil:
    cdef int32_t offset = 0
    while lanes_equal(lanes_load(runs + offset), lanes_all(score)) == 0:
        offset += LANE_COUNT
    return offset + trailing_zeros(lanes_equal(lanes_load(runs + offset), lanes_all(score)))


cdef inline int32_t after_last_with(const int16_t* runs, int32_t stop, int16_t score) noexcept nogil:
    """Or 0 if none before `stop` has the score."""
    cdef int32_t offset = (stop - 1) // LANE_COUNT * LANE_COUNT
    cdef uint64_t found = lanes_equal(lanes_load(runs + offset), lanes_all(score)) & low_bits(stop - offset)
    while found == 0 and offset > 0:
        offset -= LANE_COUNT
        found = lanes_equal(lanes_load(runs + offset), lanes_all(score))
    return offset + 63 - leading_zeros(found << 1 | 1)


cdef inline Ungapped best_ungapped(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length
) noexcept nogil:
    """The best gap-free alignment of a whole read, the shortest among equals as in bwa. It may be empty."""
    cdef int16_t runs[HIGHEST_READ_SCORE + LANE_COUNT]
    cdef int16_t floor = ZERO - scoring.left_clip
    cdef int32_t start = 0, stop = length  # within the contig
    while start < stop and text[start] == OUTSIDE_CODE:
        start += 1
    while start < stop and text[stop - 1] == OUTSIDE_CODE:
        stop -= 1
    cdef int32_t end = stop - start
    cdef int32_t score = score_runs(scoring, text + start, read + start, end, floor if start else ZERO, runs)
    if score == floor:
        return Ungapped(0, 0, -OUTSIDE_PENALTY)
    if stop == length and runs[end - 1] > max(score - scoring.right_clip, floor):
        score = runs[end - 1]
    else:
        end = first_with(runs, score) + 1
        score -= scoring.right_clip
    return Ungapped(start + after_last_with(runs, end, floor), start + end, score - ZERO)
