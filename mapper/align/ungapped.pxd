"""Gap-free alignment on one diagonal, which most reads need and no more."""

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from mapper.align.scoring cimport OUTSIDE_PENALTY, Scoring, gap_penalty, mismatch_penalty
from mapper.core.intrinsics cimport leading_zeros, popcount, trailing_zeros
from mapper.index.bits cimport low_bits
from mapper.search.compare cimport MASK_WIDTH, ambiguous_mask, mismatch_mask, mismatches_within


cdef enum:
    LONGEST_UNSEEDED_GAP = 23  # tried around every diagonal; a longer gap needs a seed on both sides
    GAP_WITNESS = 8  # bases
    END_BASES = 16

cdef struct Shifts:  # from one diagonal
    int32_t least
    int32_t most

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


cdef inline int32_t skip_crowd(const Scoring* scoring, Mismatches* scan, int32_t position) noexcept nogil:
    """From a mismatch, pass on to the last of those that each undo all that the bases before them scored."""
    cdef uint64_t certain = scan.mask & ~ambiguous_mask(scan.text + scan.offset, scan.read + scan.offset)
    cdef uint64_t followed
    cdef int distance, width = min(scoring.undone_matches + 1, <int>MASK_WIDTH), covered = 1
    certain |= 1ULL << (position - scan.offset)
    followed = certain >> 1
    while covered < width:
        followed |= followed >> min(covered, width - covered)
        covered *= 2
    distance = trailing_zeros(certain & ~followed)
    scan.mask &= ~1ULL << distance
    return scan.offset + distance


cdef inline Ungapped best_ungapped(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length
) noexcept nogil:
    """The best gap-free alignment, the shortest among equals as in bwa. It is empty if nothing matches."""
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef Ungapped run = Ungapped(0, 0, 0), best = Ungapped(0, 0, -OUTSIDE_PENALTY)
    cdef int32_t position, score
    while True:
        position = next_mismatch(&scan)
        run.score += scoring.match * (position - run.stop)
        score = run.score - (scoring.right_clip if position < length else 0)
        if score > best.score and position > run.start:
            best = Ungapped(run.start, position, score)
        if position == length:
            return best
        run.score -= mismatch_penalty(scoring.mismatch, text[position], read[position])
        run.stop = position + 1
        if run.score <= -scoring.left_clip:
            # Unless the best is good enough, a stretch within the crowd might win.
            if best.score >= scoring.mismatch - scoring.left_clip - scoring.right_clip:
                run.stop = skip_crowd(scoring, &scan, position) + 1
            run = Ungapped(run.stop, run.stop, -scoring.left_clip)


cdef inline int32_t longest_useful_gap(const Scoring* scoring, int32_t length, int32_t score) noexcept nogil:
    """No alignment with a longer gap scores more than `score`."""
    return (scoring.match * length - score - scoring.cheapest_gap.open - 1) // scoring.cheapest_gap.extend


cdef inline int32_t longest_run(const uint8_t* text, const uint8_t* read, int32_t length) noexcept nogil:
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef int32_t position, start = 0, longest = 0
    while start < length:
        position = next_mismatch(&scan)
        longest, start = max(longest, position - start), position + 1
    return longest


cdef inline bint invites_two_gaps(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length, Ungapped found
) noexcept nogil:
    """Whether gaps that cancel may pay, though the stretch between them is too short to be a witness."""
    cdef int32_t price = gap_penalty(scoring.deletion, 1) + gap_penalty(scoring.insertion, 1)
    cdef int32_t before = longest_run(text, read, found.start)
    cdef int32_t after = longest_run(text + found.stop, read + found.stop, length - found.stop)
    return price < scoring.mismatch or price < scoring.match * max(before, after) + scoring.dearest_clip


cdef inline void widen(Shifts* shifts, int32_t shift) noexcept nogil:
    shifts[0] = Shifts(min(shifts.least, shift), max(shifts.most, shift))


cdef inline uint32_t windows_of(uint32_t bits) noexcept nogil:
    """A bit for each GAP_WITNESS in a row of which any is set."""
    bits |= bits >> 1
    bits |= bits >> 2
    return bits | bits >> 4


cdef inline void add_witnesses(
    Shifts* shifts, const uint8_t* text, const uint8_t* read, int32_t length, int32_t reach
) noexcept nogil:
    """Among the next bases, a few in a row that match on another diagonal but not on this one."""
    cdef uint32_t wanted = windows_of(mismatch_mask(text, read))
    cdef int32_t shift
    wanted &= low_bits(min(length, <int32_t>MASK_WIDTH) - GAP_WITNESS + 1)
    if wanted:
        for shift in range(-reach, reach + 1):
            if wanted & ~windows_of(mismatch_mask(text + shift, read)):
                widen(shifts, shift)


cdef inline void add_end_shifts(
    const Scoring* scoring, Shifts* shifts, const uint8_t* text, const uint8_t* read, int32_t reach,
    bint is_last,
) noexcept nogil:
    """Reaching a read's end saves the clip, so there a gap needs fewer matches than a witness has."""
    cdef uint32_t outermost = low_bits(GAP_WITNESS) << is_last * (END_BASES - GAP_WITNESS), mismatches
    cdef int32_t shift, matches, penalty
    if mismatches_within(text, read, END_BASES) == 0:
        return
    reach = min(reach, <int32_t>END_BASES)
    for shift in range(-reach, reach + 1):
        mismatches = mismatches_within(text + shift, read, END_BASES)
        if is_last:
            matches = leading_zeros((<uint64_t>mismatches << 1 | 1) << (63 - END_BASES))
        else:
            matches = trailing_zeros(mismatches | 1 << END_BASES)
        penalty = gap_penalty(scoring.cheapest_gap, max(shift, -shift))
        if popcount(mismatches & outermost) <= 1 or scoring.match * matches + scoring.dearest_clip > penalty:
            widen(shifts, shift)


cdef inline Shifts promising_shifts(
    const Scoring* scoring, const uint8_t* text, const uint8_t* read, int32_t length, int32_t reach
) noexcept nogil:
    """The diagonals within reach that a gap may lead to with profit. Most alignments have none but 0."""
    cdef Shifts shifts = Shifts(0, 0)
    cdef int32_t offset = 0
    if length < END_BASES:
        return Shifts(-reach, reach)
    while offset + GAP_WITNESS <= length:
        add_witnesses(&shifts, text + offset, read + offset, length - offset, reach)
        offset += MASK_WIDTH - GAP_WITNESS + 1
    add_end_shifts(scoring, &shifts, text, read, reach, False)
    add_end_shifts(scoring, &shifts, text + length - END_BASES, read + length - END_BASES, reach, True)
    return shifts
