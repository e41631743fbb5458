"""The best way to align a pattern from its tip: the fewest errors, then the fewest gap bases, then the
most text, and gaps as near to the tip as they go. Pattern and text are codes, read outward and padded.
"""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t

from mapper.core.intrinsics cimport popcount
from mapper.core.vector cimport Vector, reserve
from mapper.index.bits cimport low_bits
from mapper.search.compare cimport MASK_WIDTH, count_mismatches, mismatches_within
from mapper.search.query cimport MAX_ERRORS


cdef enum:
    NO_ALIGNMENT = 0xFF  # errors

cdef enum:  # a cell of the matrix: | errors | gap bases |
    ERROR_SHIFT = 6
    MISMATCH_COST = 1 << ERROR_SHIFT
    GAP_COST = MISMATCH_COST + 1
    BARRED = NO_ALIGNMENT << ERROR_SHIFT

cdef struct Pattern:  # as rules.Layout
    const uint8_t* codes
    int32_t length
    int32_t head
    int32_t tail
    int32_t max_errors
    bint allows_gaps
    int32_t dna_bulge
    int32_t rna_bulge
    int32_t first_bulge  # the positions at which one of DNA may begin
    int32_t last_bulge

cdef struct Text:
    const uint8_t* codes
    int32_t shortest  # bounds on how much of it an alignment takes
    int32_t longest

cdef struct Gap:  # of one base
    int32_t position  # of the pattern's unpaired base, or of the one after the text's
    bint is_dna

cdef struct SiteAlignment:
    int32_t errors  # mismatches and gap bases
    int32_t length  # in the text
    int32_t gap_count
    Gap gaps[MAX_ERRORS]  # the furthest from the tip first


cdef inline Pattern pattern_for(object layout):
    positions = layout.bulge_positions(1)
    return Pattern(
        NULL, layout.length, layout.head, layout.tail, layout.max_errors, layout.allows_gaps,
        layout.dna_bulge, layout.rna_bulge, positions.start, positions.stop - 1,
    )


cdef inline int32_t most_gap_bases(const Pattern* pattern) noexcept nogil:
    return pattern.max_errors if pattern.allows_gaps else max(pattern.dna_bulge, pattern.rna_bulge)


cdef inline int32_t reach(const Pattern* pattern) noexcept nogil:
    """The most text that a site can take."""
    return pattern.length + most_gap_bases(pattern)


cdef inline bint fits(const Pattern* pattern, const Text* text, int32_t shift) noexcept nogil:
    """Whether the text may be `shift` longer than the pattern, and then ends as it must."""
    cdef int32_t tail_start = pattern.length - pattern.tail
    return text.shortest <= pattern.length + shift <= text.longest and tail_start + shift >= 0 and (
        count_mismatches(text.codes + tail_start + shift, pattern.codes + tail_start, pattern.tail) == 0
    )


cdef inline uint64_t mismatch_word(const uint8_t* text, const uint8_t* codes, int32_t length) noexcept nogil:
    cdef uint64_t word = mismatches_within(text, codes, length)
    if length > MASK_WIDTH:
        word |= <uint64_t>mismatches_within(text + MASK_WIDTH, codes + MASK_WIDTH, length - MASK_WIDTH) << 32
    return word


cdef inline void try_bulge(
    const Pattern* pattern, const Text* text, int32_t size, SiteAlignment* best
) noexcept nogil:
    """One of RNA has a negative size. Bit i of either mask is for the i-th pair of bases."""
    cdef int32_t dna = max(size, 0), rna = max(-size, 0), position, mismatches, number
    cdef int32_t allowed = min(pattern.max_errors, best.errors - dna - rna - 1)
    if pattern.first_bulge > pattern.last_bulge - rna:
        return
    cdef uint64_t before = mismatch_word(text.codes, pattern.codes, pattern.length)
    cdef uint64_t after = mismatch_word(text.codes + dna, pattern.codes + rna, pattern.length - rna)
    if popcount(before & after) > allowed or not fits(pattern, text, size):
        return
    for position in range(pattern.first_bulge, pattern.last_bulge - rna + 1):
        mismatches = popcount(before & low_bits(position)) + popcount(after >> position)
        if mismatches <= allowed:
            allowed = mismatches - 1
            best.gap_count = dna + rna
            best.errors = mismatches + best.gap_count
            best.length = pattern.length + size
            for number in range(best.gap_count):
                best.gaps[number] = Gap(position + max(rna - 1 - number, 0), size > 0)


cdef inline int32_t pairing_cost(
    const Pattern* pattern, const Text* text, int32_t position, int32_t shift
) noexcept nogil:
    if position + shift < 0:
        return BARRED
    if text.codes[position + shift] & ~pattern.codes[position] == 0:
        return 0
    return MISMATCH_COST if pattern.head <= position < pattern.length - pattern.tail else BARRED


cdef inline bint fill_row(
    const Pattern* pattern, const Text* text, int32_t done, const uint16_t* above, uint16_t* row
) noexcept nogil:
    """The costs of the first `done` positions, by shift. Return whether any is within the errors."""
    cdef int32_t shift, cost = BARRED, least = BARRED, most = pattern.max_errors
    cdef int32_t tail_start = pattern.length - pattern.tail
    cdef int32_t dna_cost = GAP_COST if pattern.head <= done <= tail_start else BARRED
    cdef int32_t rna_cost = GAP_COST if pattern.head < done <= tail_start else BARRED
    for shift in range(-most, most + 1):
        cost = min(cost + dna_cost, above[shift] + pairing_cost(pattern, text, done - 1, shift))
        row[shift] = cost = min(cost, above[shift + 1] + rna_cost, <int32_t>BARRED)
        least = min(least, cost)
    row[most + 1] = BARRED
    return least >> ERROR_SHIFT <= most


cdef inline void trace_gaps(
    const Pattern* pattern, const Text* text, const uint16_t* row, int32_t width, SiteAlignment* best
) noexcept nogil:
    """Back from the last row, until no gap is left."""
    cdef int32_t done = pattern.length, shift = best.length - pattern.length
    cdef bint is_dna
    best.gap_count = 0
    while row[shift] % MISMATCH_COST:
        if done and row[shift] == row[shift - width] + pairing_cost(pattern, text, done - 1, shift):
            done -= 1
            row -= width
            continue
        is_dna = done == pattern.head or row[shift] != row[shift + 1 - width] + GAP_COST
        if not is_dna:
            done -= 1
            row -= width
        shift += -1 if is_dna else 1
        best.gaps[best.gap_count] = Gap(done, is_dna)
        best.gap_count += 1


cdef inline int try_edits(
    const Pattern* pattern, const Text* text, Vector* matrix, SiteAlignment* best
) except -1 nogil:
    cdef int32_t most = pattern.max_errors, width = 2 * most + 2, done, shift
    cdef int32_t least = min(best.errors, most + 1) << ERROR_SHIFT
    cdef size_t cells = (<size_t>pattern.length + 1) * width
    cdef uint16_t* row = <uint16_t*>reserve(matrix, cells * sizeof(uint16_t)) + most
    for shift in range(-most, most + 2):
        row[shift] = shift * GAP_COST if 0 <= shift <= (0 if pattern.head else most) else BARRED
    for done in range(1, pattern.length + 1):
        row += width
        if not fill_row(pattern, text, done, row - width, row):
            return 0
    for shift in range(most, -most - 1, -1):
        if row[shift] < least and text.shortest <= pattern.length + shift <= text.longest:
            least = row[shift]
            best.errors = least >> ERROR_SHIFT
            best.length = pattern.length + shift
            trace_gaps(pattern, text, row, width, best)
    return 0


cdef inline int align_site(
    const Pattern* pattern, const Text* text, Vector* matrix, SiteAlignment* best
) except -1 nogil:
    """Return whether the pattern has a site here."""
    cdef int32_t size, mismatches
    if count_mismatches(text.codes, pattern.codes, pattern.head):
        return False
    mismatches = count_mismatches(text.codes, pattern.codes, pattern.length)
    best.errors = mismatches if mismatches <= pattern.max_errors and fits(pattern, text, 0) else NO_ALIGNMENT
    best.length = pattern.length
    best.gap_count = 0
    if pattern.allows_gaps:
        if best.errors > 1:
            try_edits(pattern, text, matrix, best)
    else:
        for size in range(1, most_gap_bases(pattern) + 1):
            if size <= pattern.dna_bulge:
                try_bulge(pattern, text, size, best)
            if size <= pattern.rna_bulge:
                try_bulge(pattern, text, -size, best)
    return best.errors != NO_ALIGNMENT
