"""Find the hits in a band of the true text, contig by contig.

Edit distance is computed by diagonal transition (Landau and Vishkin): for each number of errors, how far
along each diagonal a path gets. Each end whose distance is a local minimum is then traced back to its start,
with the fewest gaps. Of the ends that share a start, the best is the locus.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport leading_zeros, load_word
from mapper.core.vector cimport Vector, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at, has_ambiguous
from mapper.index.view cimport Index
from mapper.reference.windows cimport fetch_window
from mapper.search.blocks cimport PackedPattern, least_edits, pack_pattern
from mapper.search.compare cimport count_mismatches, matching_length
from mapper.search.diagonals cimport candidate_key, diagonal_of, separation, strand_of, weight_of
from mapper.search.query cimport NO_LEAD, Foothold, Hit, Lead, Query, add_hit, band_reach, is_on_lead


cdef enum:
    WIDEST_FILTERED = 64  # diagonals; in a wider band too many blocks match by chance
    STRIP = 16  # diagonals of a wider band that are filtered together
    NO_PATH = -(1 << 29)  # in place of the symbols that a path has covered
    WORD = 8  # codes

cdef struct Window:
    const uint8_t* text
    const uint8_t* pattern
    PackedPattern packed  # once it is needed
    int64_t start  # of `text`, and so of the first diagonal
    int64_t width  # diagonals
    int64_t contig_start
    int64_t contig_stop
    int32_t length  # of the pattern
    int32_t max_errors
    const Band* band
    int32_t contig

cdef struct Locus:
    int64_t first  # the diagonal on which its alignment starts
    int64_t last  # and that on which it ends
    int32_t errors
    int32_t gaps  # bases


cdef inline int add_locus(const Window* window, Locus locus, Vector* hits) except -1 nogil:
    cdef int64_t start = window.start + locus.first, length = window.length + locus.last - locus.first
    cdef const Band* band = window.band
    return add_hit(
        hits, Hit(start, length, window.contig, band.weight, band.strand, locus.errors, locus.gaps > 0, 0)
    )


cdef inline int gap_free_errors(const Window* window, int64_t diagonal) noexcept nogil:
    cdef int64_t start = window.start + diagonal
    if start < window.contig_start or start + window.length > window.contig_stop:
        return window.length + 1
    return count_mismatches(window.text + diagonal, window.pattern, window.length)


cdef bint find_distances(const Window* window, int32_t* covered, int32_t* distances) noexcept nogil:
    """The edit distance at the end of each diagonal, or one over the bound. Return whether any is within."""
    cdef int64_t diagonal
    cdef int32_t errors, done, above, left
    cdef bint is_any_within = False
    for diagonal in range(-1, window.width + 1):
        covered[diagonal], distances[diagonal] = -1, window.max_errors + 1
    covered[window.width] = NO_PATH
    for errors in range(window.max_errors + 1):
        left = NO_PATH
        for diagonal in range(window.width):
            above = covered[diagonal]
            done = min(max(above + 1, covered[diagonal + 1] + 1, left), window.length)
            covered[diagonal] = done + matching_length(window.text + diagonal + done, window.pattern + done)
            left = above
            if covered[diagonal] == window.length and above < window.length:
                distances[diagonal], is_any_within = errors, True
    return is_any_within


cdef inline int32_t slide_back(const Window* window, int64_t diagonal, int32_t left) noexcept nogil:
    """From the pattern's first `left` symbols, take those at the end that match. Return how many remain."""
    cdef const uint8_t* text = window.text + diagonal
    cdef int32_t outside = max(window.contig_start - window.start - diagonal, 0)
    cdef uint64_t missing
    while left >= outside + WORD:
        missing = load_word(text + left - WORD) & ~load_word(window.pattern + left - WORD)
        if missing:
            return left - leading_zeros(missing) // 8
        left -= WORD
    while left > outside and not text[left - 1] & ~window.pattern[left - 1]:
        left -= 1
    return max(left, outside)


cdef int trace_back(Verifier verifier, const Window* window, Locus* locus) except -1 nogil:
    """Find its start: with the fewest gaps, and then the last.

    A cell of the table is what a path has left of the pattern, by its shift of diagonal and its mismatches.
    Shift and gaps are both odd or both even, so each number of gaps reads only the cells of the one before.
    """
    cdef int32_t gaps, shift, mismatches, left, stride = locus.errors + 1
    cdef int32_t* table = <int32_t*>reserve(&verifier.table, (2 * stride + 1) * stride * sizeof(int32_t))
    cdef int32_t* cells
    for gaps in range(locus.errors + 1):
        for shift in range(gaps, -gaps - 1, -2):
            cells, left = table + (stride + shift) * stride, window.length + 1
            for mismatches in range(locus.errors - gaps + 1):
                left -= 1
                if shift > -gaps:  # after an insertion
                    left = min(left, cells[mismatches - stride] - 1)
                if shift < gaps:  # after a deletion
                    left = min(left, cells[mismatches + stride])
                left = cells[mismatches] = slide_back(window, locus.last + shift, left)
            if left == 0:
                locus.first, locus.gaps = locus.last + shift, gaps
                return 0
    with gil:
        raise RuntimeError("a hit has no alignment with its number of errors")


cdef int add_loci(
    Verifier verifier, const Window* window, const int32_t* distances, Vector* hits
) except -1 nogil:
    """Best alignments do not cross, so the ends that share a start come one after the other."""
    cdef int64_t diagonal, inside = min(window.width, window.contig_stop - window.length - window.start + 1)
    cdef Locus locus, kept = Locus(NO_PATH, 0, 0, 0)
    for diagonal in range(inside):
        locus.last, locus.errors = diagonal, distances[diagonal]
        if locus.errors > min(window.max_errors, distances[diagonal - 1], distances[diagonal + 1]):
            continue
        locus.first, locus.gaps = diagonal, 0
        if gap_free_errors(window, diagonal) > locus.errors:
            trace_back(verifier, window, &locus)
        if locus.first == kept.first:
            if locus.errors > kept.errors or (locus.errors == kept.errors and locus.gaps >= kept.gaps):
                continue
            hits.count -= 1
        add_locus(window, locus, hits)
        kept = locus
    return 0


cdef inline int note_lead(Verifier verifier, const Window* window, int64_t diagonal) noexcept nogil:
    """Return the diagonal's mismatches."""
    cdef int errors = gap_free_errors(window, diagonal)
    if errors < verifier.lead.mismatches:
        verifier.lead = Lead(window.start + diagonal, window.band.strand, errors)
    return errors


cdef inline void narrow(Window* window, int64_t first, int64_t stop) noexcept nogil:
    window.text += first
    window.start += first
    window.width = stop - first


cdef int add_gapped(Verifier verifier, const Window* window, Vector* hits) except -1 nogil:
    cdef int64_t size = window.width + 2
    cdef int32_t* covered = <int32_t*>reserve(&verifier.paths, 2 * size * sizeof(int32_t)) + 1
    if find_distances(window, covered, covered + size):
        add_loci(verifier, window, covered + size, hits)
    return 0


cdef inline int least_errors(
    Verifier verifier, const Window* window, int64_t first, int64_t stop
) noexcept nogil:
    if not verifier.index.packed_text:
        return 0
    return least_edits(verifier.index, &window.packed, window.start + first, stop - first, window.max_errors)


cdef inline bint may_touch_strip(Verifier verifier, const Window* window, int64_t strip) noexcept nogil:
    """A hit that touches the strip stays within `max_errors` diagonals of it."""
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


cdef int verify_edits(Verifier verifier, Window* window, Vector* hits) except -1 nogil:
    cdef int64_t diagonal = window.band.first - window.start
    cdef int errors = note_lead(verifier, window, diagonal), least = min(errors, 1)
    cdef bint is_wide = window.width > WIDEST_FILTERED
    if verifier.index.packed_text and (is_wide or errors > 1):
        pack_pattern(window.pattern, window.length, &verifier.packed_pattern, &window.packed)
    if errors > 1 and not is_wide:
        least = max(1, least_errors(verifier, window, 0, window.width))
        if least > window.max_errors:
            return 0
    if window.band.first == window.band.last:
        # Whatever else matches here shares a stretch of this diagonal: it only counts if it is better.
        if errors <= min(least, window.max_errors):
            return add_locus(window, Locus(diagonal, diagonal, errors, 0), hits)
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
            add_locus(window, Locus(diagonal, diagonal, errors, 0), hits)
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
    cdef int64_t stop = window.start + window.width + query.length
    # A trace back may leave the band by its errors.
    window.text = fetch_window(verifier.index, contig, window.start - margin, stop, &verifier.window) + margin
    window.pattern = query.codes[band.strand]
    window.length = query.length
    window.max_errors = query.max_errors
    window.band, window.contig = band, contig
    return verify_edits(verifier, &window, hits) if margin else verify_mismatches(verifier, &window, hits)


cdef inline int add_unseen(
    const Index* index, const Query* query, uint64_t key, int mismatches, Vector* hits
) except -1 nogil:
    """A hit, without a look at its bases. Return False instead if one is ambiguous or in another contig."""
    cdef int64_t start = diagonal_of(key), contig = contig_at(index, max(start, 0))
    if start < 0 or start + query.length > <int64_t>index.contig_starts[contig + 1]:
        return False
    if has_ambiguous(index, start, query.length):
        return False
    add_hit(hits, Hit(start, query.length, contig, weight_of(key), strand_of(key), mismatches, False, 0))
    return True


cdef class Verifier:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.stored, self.index, self.allows_gaps = stored, &stored.view, allows_gaps

    def __dealloc__(self):
        release(&self.window)
        release(&self.paths)
        release(&self.table)
        release(&self.packed_pattern)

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

    cdef int verify_foothold(self, const Query* query, Vector* hits) except -1 nogil:
        """Mostly it is the lead, whose mismatches have been counted."""
        cdef const Foothold* foothold = &query.foothold
        cdef uint64_t keys[2]
        keys[0] = candidate_key(foothold.strand, min(foothold.first, foothold.last), 1)
        keys[1] = candidate_key(foothold.strand, max(foothold.first, foothold.last), 1)
        self.lead = query.lead
        if keys[0] == keys[1] and is_on_lead(query, foothold.strand, foothold.first):
            if query.lead.mismatches <= min(query.max_errors, 1):  # so no gap can improve on it
                if add_unseen(self.index, query, keys[0], query.lead.mismatches, hits):
                    return 0
        return self.verify_candidates(query, keys, 2, hits)

    cdef int verify_matches(
        self, const Query* query, const uint64_t* keys, size_t count, Vector* hits
    ) except -1 nogil:
        """Sorted places at which the index has the whole pattern."""
        cdef uint64_t key
        self.lead.mismatches = NO_LEAD
        for key in keys[:count]:
            add_unseen(self.index, query, key, 0, hits)
        return 0

    cdef int verify_candidates(
        self, const Query* query, const uint64_t* keys, size_t count, Vector* hits
    ) except -1 nogil:
        """Sorted ones. Those whose bands touch are verified together, so that each locus is seen once."""
        cdef uint64_t reach = band_reach(query, self.allows_gaps)
        cdef size_t number, first = 0
        cdef Band band = Band(0, 0, 0, 0)
        self.lead.mismatches = NO_LEAD
        for number in range(count):
            band.weight = max(band.weight, weight_of(keys[number]))
            if number + 1 == count or separation(keys[number], keys[number + 1]) > reach:
                band.first, band.last = diagonal_of(keys[first]), diagonal_of(keys[number])
                band.strand = strand_of(keys[first])
                self.verify(query, band, hits)
                first, band.weight = number + 1, 0
        return 0
