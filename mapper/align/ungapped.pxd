"""Gap-free alignment on one diagonal, which most reads need and no more."""

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from mapper.align.scoring cimport (
    CLIP_PENALTY,
    GAP_EXTEND_PENALTY,
    GAP_OPEN_PENALTY,
    MATCH_SCORE,
    MISMATCH_PENALTY,
    OUTSIDE_PENALTY,
    mismatch_penalty,
)
from mapper.core.intrinsics cimport popcount, trailing_zeros
from mapper.search.compare cimport MASK_WIDTH, ambiguous_mask, mismatches_within


cdef enum:
    LONGEST_UNSEEDED_GAP = 23  # tried around every diagonal; a longer gap needs a seed on both sides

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


cdef inline int32_t skip_crowd(Mismatches* scan, int32_t position) noexcept nogil:
    """From a mismatch, pass on to the last of those that each undo all that the bases before them scored."""
    cdef uint64_t certain = scan.mask & ~ambiguous_mask(scan.text + scan.offset, scan.read + scan.offset)
    cdef uint64_t followed = 0
    cdef int distance
    certain |= 1ULL << (position - scan.offset)
    for distance in range(1, MISMATCH_PENALTY // MATCH_SCORE + 2):
        followed |= certain >> distance
    distance = trailing_zeros(certain & ~followed)
    scan.mask &= ~1ULL << distance
    return scan.offset + distance


cdef inline Ungapped best_ungapped(const uint8_t* text, const uint8_t* read, int32_t length) noexcept nogil:
    """The best gap-free alignment, the shortest among equals as in bwa. It is empty if nothing matches."""
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef Ungapped run = Ungapped(0, 0, 0), best = Ungapped(0, 0, -OUTSIDE_PENALTY)
    cdef int32_t position, score
    while True:
        position = next_mismatch(&scan)
        run.score += MATCH_SCORE * (position - run.stop)
        score = run.score - (CLIP_PENALTY if position < length else 0)
        if score > best.score and position > run.start:
            best = Ungapped(run.start, position, score)
        if position == length:
            return best
        run.score -= mismatch_penalty(text[position], read[position])
        run.stop = position + 1
        if run.score <= -CLIP_PENALTY:
            if best.score >= MISMATCH_PENALTY - 2 * CLIP_PENALTY:  # or a stretch within the crowd might win
                run.stop = skip_crowd(&scan, position) + 1
            run = Ungapped(run.stop, run.stop, -CLIP_PENALTY)


cdef inline int32_t longest_useful_gap(int32_t length, int32_t score) noexcept nogil:
    """No alignment with a longer gap scores more than `score`."""
    return (MATCH_SCORE * length - score - GAP_OPEN_PENALTY - 1) // GAP_EXTEND_PENALTY


cdef inline bint fits_when_shifted(
    const uint8_t* text, const uint8_t* read, int32_t length, int32_t reach
) noexcept nogil:
    """Whether a diagonal within `reach` suits these few bases better than this one, or just as perfectly."""
    cdef int limit = max(1, popcount(mismatches_within(text, read, length)))
    cdef int32_t shift
    cdef bint fits = False
    for shift in range(1, reach + 1):
        fits |= popcount(mismatches_within(text - shift, read, length)) < limit
        fits |= popcount(mismatches_within(text + shift, read, length)) < limit
    return fits


cdef inline bint one_gap_may_pay(
    const uint8_t* text, const uint8_t* read, int32_t length, int32_t reach
) noexcept nogil:
    """For an unclipped alignment. A gap has to mend two mismatches, and shifts all from them to one end."""
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef int32_t last = next_mismatch(&scan), position = next_mismatch(&scan)
    cdef int32_t head = min(position + 1, <int32_t>MASK_WIDTH), tail = 0
    while position < length:
        tail = min(length - last, <int32_t>MASK_WIDTH)
        last, position = position, next_mismatch(&scan)
    return tail > 0 and (
        fits_when_shifted(text, read, head, reach)
        or fits_when_shifted(text + length - tail, read + length - tail, tail, reach)
    )


cdef inline bint gaps_may_pay(
    const uint8_t* text, const uint8_t* read, int32_t length, Ungapped ungapped, int32_t reach
) noexcept nogil:
    """Two gaps may cancel, and show at neither end."""
    return (
        ungapped.stop - ungapped.start < length
        or MATCH_SCORE * (length - 1) - 2 * (GAP_OPEN_PENALTY + GAP_EXTEND_PENALTY) > ungapped.score
        or one_gap_may_pay(text, read, length, reach)
    )
