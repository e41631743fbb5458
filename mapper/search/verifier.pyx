"""Find the hits in a band of the true text, contig by contig.

Edit distance is computed by diagonal transition (Landau and Vishkin): for each number of errors, how far
down each diagonal a path gets. A locus is an end position whose distance is a local minimum; of those
whose alignments start at the same base, only the best counts.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at
from mapper.reference.windows cimport fetch_window
from mapper.search.blocks cimport Blocks, least_edits, pack_blocks, packed_text_of
from mapper.search.compare cimport count_mismatches, matching_length
from mapper.search.query cimport Hit, Lead, Query


# A path is one integer, the greater the better:
# | pattern symbols done, or errors to spare once it has arrived | 127 - gaps | 128 + first - last diagonal |
cdef enum:
    DRIFT_MASK = 0xFF
    NO_DRIFT = 128
    GAP = 1 << 8
    GAPS_MASK = 0xFF * GAP
    NO_GAPS = 127 * GAP
    ROW_SHIFT = 16
    ROW = 1 << ROW_SHIFT
    NO_PATH = -4 * ROW

cdef enum:
    WIDEST_FILTERED = 64  # diagonals; in a wider band too many blocks match by chance
    STRIP = 16  # diagonals of a wider band that are filtered together

cdef struct Window:
    const uint8_t* text
    const uint8_t* pattern
    Blocks blocks  # of the pattern, once they are needed
    int64_t start  # of `text`, and so of the first diagonal
    int64_t width  # diagonals
    int64_t contig_start
    int64_t contig_stop
    int32_t length  # of the pattern
    int32_t max_errors
    Hit template  # what all of its hits share


cdef inline int add_gap_free(
    const Window* window, int64_t diagonal, int errors, Vector* hits
) except -1 nogil:
    cdef Hit* hit = <Hit*>append(hits, sizeof(Hit))
    hit[0] = window.template
    hit.start = window.start + diagonal
    hit.errors = errors
    return 0


cdef inline int gap_free_errors(const Window* window, int64_t diagonal) noexcept nogil:
    cdef int64_t start = window.start + diagonal
    if start < window.contig_start or start + window.length > window.contig_stop:
        return window.length + 1
    return count_mismatches(window.text + diagonal, window.pattern, window.length)


cdef bint follow_paths(const Window* window, int64_t* paths, int64_t* arrivals) noexcept nogil:
    """Note for each diagonal the first path to reach the pattern's end. Return whether there is any."""
    cdef int64_t diagonal, path, row, above, left
    cdef int spare = window.max_errors
    cdef bint arrived = False
    for diagonal in range(-1, window.width + 1):
        arrivals[diagonal] = paths[diagonal] = NO_PATH
    while spare >= 0:
        left = NO_PATH
        for diagonal in range(window.width):
            above = paths[diagonal]
            path = max(
                NO_GAPS + NO_DRIFT if spare == window.max_errors else above + ROW,
                paths[diagonal + 1] + ROW - GAP + 1,
                left - GAP - 1,
            )
            left = above
            row = min(path >> ROW_SHIFT, <int64_t>window.length)
            row += matching_length(window.text + diagonal + row, window.pattern + row)
            path &= ROW - 1
            paths[diagonal] = row << ROW_SHIFT | path
            if row == window.length and arrivals[diagonal] == NO_PATH:
                arrivals[diagonal] = spare << ROW_SHIFT | path
                arrived = True
        spare -= 1
    return arrived


cdef inline int64_t path_start(
    const Window* window, const int64_t* arrivals, int64_t diagonal
) noexcept nogil:
    return max(window.start + diagonal + (arrivals[diagonal] & DRIFT_MASK) - NO_DRIFT, window.contig_start)


cdef inline bint is_local_minimum(const int64_t* arrivals, int64_t diagonal) noexcept nogil:
    return arrivals[diagonal] >> ROW_SHIFT >= max(
        0, arrivals[diagonal - 1] >> ROW_SHIFT, arrivals[diagonal + 1] >> ROW_SHIFT
    )


cdef bint is_outdone(const Window* window, const int64_t* arrivals, int64_t diagonal) noexcept nogil:
    """Whether a path from the same start has fewer errors, or fewer gaps, or else ends earlier."""
    cdef int64_t other, reach = 2 * window.max_errors
    cdef int64_t merit = arrivals[diagonal] // GAP
    for other in range(max(0, diagonal - reach), min(window.width, diagonal + reach + 1)):
        if (
            arrivals[other] // GAP + (other < diagonal) > merit
            and is_local_minimum(arrivals, other)
            and path_start(window, arrivals, other) == path_start(window, arrivals, diagonal)
        ):
            return True
    return False


cdef int add_loci(const Window* window, int64_t* arrivals, Vector* hits) except -1 nogil:
    cdef int64_t diagonal, inside = window.contig_stop - window.length - window.start + 1
    cdef int64_t width = min(window.width, max(inside, 0))
    cdef Hit* hit
    for diagonal in range(width, window.width):
        arrivals[diagonal] = NO_PATH
    for diagonal in range(width):
        if is_local_minimum(arrivals, diagonal) and not is_outdone(window, arrivals, diagonal):
            hit = <Hit*>append(hits, sizeof(Hit))
            hit[0] = window.template
            hit.start = path_start(window, arrivals, diagonal)
            hit.length = window.start + diagonal + window.length - hit.start
            hit.errors = window.max_errors - (arrivals[diagonal] >> ROW_SHIFT)
            hit.gapped = arrivals[diagonal] & GAPS_MASK != NO_GAPS or hit.length != window.length
    return 0


cdef inline int note_lead(Verifier verifier, const Window* window, int64_t diagonal) noexcept nogil:
    """Return the diagonal's mismatches."""
    cdef int errors = gap_free_errors(window, diagonal)
    if errors < verifier.lead.mismatches:
        verifier.lead = Lead(window.start + diagonal, window.template.strand, errors)
    return errors


cdef inline void narrow(Window* window, int64_t first, int64_t stop) noexcept nogil:
    window.text += first
    window.start += first
    window.width = stop - first


cdef int add_gapped(Verifier verifier, const Window* window, Vector* hits) except -1 nogil:
    cdef int64_t* paths = <int64_t*>reserve(&verifier.paths, 2 * (window.width + 2) * sizeof(int64_t)) + 1
    cdef int64_t* arrivals = paths + window.width + 2
    return add_loci(window, arrivals, hits) if follow_paths(window, paths, arrivals) else 0


cdef inline int least_errors(
    Verifier verifier, const Window* window, int64_t first, int64_t stop
) noexcept nogil:
    return least_edits(
        &verifier.packed_text, &window.blocks, window.start + first, stop - first, window.max_errors
    )


cdef inline bint may_touch_strip(Verifier verifier, const Window* window, int64_t strip) noexcept nogil:
    """Whether any hit may, which then keeps to the strip and the diagonals within reach of it."""
    cdef int64_t stop = min(strip + STRIP + window.max_errors, window.width)
    return least_errors(verifier, window, max(strip - window.max_errors, 0), stop) <= window.max_errors


cdef int verify_strips(Verifier verifier, const Window* window, Vector* hits) except -1 nogil:
    cdef int64_t stop, first = 0
    cdef Window strips
    while first < window.width:
        stop = first
        while stop < window.width and may_touch_strip(verifier, window, stop):
            stop += STRIP
        if stop > first:
            strips = window[0]
            narrow(&strips, first, min(stop, window.width))
            add_gapped(verifier, &strips, hits)
        first = stop + STRIP
    return 0


cdef int verify_edits(Verifier verifier, Window* window, const Band* band, Vector* hits) except -1 nogil:
    cdef int64_t diagonal = band.first - window.start
    cdef int errors = note_lead(verifier, window, diagonal), least = min(errors, 1)
    cdef bint is_wide = window.width > WIDEST_FILTERED
    window.blocks.count = 0
    if verifier.packed_text.stop and (is_wide or errors > 1):
        pack_blocks(window.pattern, window.length, &verifier.blocks, &window.blocks)
    if errors > 1 and not is_wide:
        least = max(1, least_errors(verifier, window, 0, window.width))
        if least > window.max_errors:
            return 0
    if band.first == band.last:
        # Whatever else matches here shares a stretch of this diagonal: it only counts if it is better.
        if errors <= min(least, window.max_errors):
            return add_gap_free(window, diagonal, errors, hits)
        if errors < window.max_errors:
            narrow(window, diagonal - errors, diagonal + errors + 1)
            window.max_errors = errors
    elif is_wide:
        return verify_strips(verifier, window, hits)
    return add_gapped(verifier, window, hits)


cdef int verify_mismatches(Verifier verifier, const Window* window, Vector* hits) except -1 nogil:
    cdef int64_t diagonal
    cdef int errors
    for diagonal in range(window.width):
        errors = note_lead(verifier, window, diagonal)
        if errors <= window.max_errors:
            add_gap_free(window, diagonal, errors, hits)
    return 0


cdef inline int verify_in_contig(
    Verifier verifier, const Query* query, const Band* band, int32_t contig, Vector* hits
) except -1 nogil:
    cdef int64_t margin = query.max_errors if verifier.allows_gaps else 0
    cdef Window window
    window.contig_start = verifier.index.contig_starts[contig]
    window.contig_stop = verifier.index.contig_starts[contig + 1]
    window.start = max(band.first, window.contig_start) - margin
    window.width = min(band.last, window.contig_stop - query.length) + margin + 1 - window.start
    if window.width <= 0 or window.contig_stop - window.contig_start < query.length - margin:
        return 0
    window.text = fetch_window(
        verifier.index, contig, window.start, window.start + window.width + query.length, &verifier.window
    )
    window.pattern = query.codes[band.strand]
    window.length = query.length
    window.max_errors = query.max_errors
    window.template = Hit(0, query.length, contig, band.weight, band.strand, 0, False)
    if margin:
        return verify_edits(verifier, &window, band, hits)
    return verify_mismatches(verifier, &window, hits)


cdef class Verifier:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.stored = stored
        self.index = &stored.view
        self.packed_text = packed_text_of(self.index)
        self.allows_gaps = allows_gaps

    def __dealloc__(self):
        release(&self.window)
        release(&self.paths)
        release(&self.blocks)

    cdef int verify(self, const Query* query, Band band, Vector* hits) except -1 nogil:
        """Append the band's hits, in the order of their ends."""
        cdef int64_t first = min(max(band.first - query.max_errors, 0), <int64_t>self.index.length - 1)
        cdef int32_t contig = contig_at(self.index, first)
        while (
            contig < <int32_t>self.index.contig_count
            and <int64_t>self.index.contig_starts[contig] <= band.last + 2 * query.max_errors
        ):
            verify_in_contig(self, query, &band, contig, hits)
            contig += 1
        return 0
