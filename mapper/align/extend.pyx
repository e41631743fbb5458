"""Turn hits and seeded sites into candidates: alignments with a CIGAR, a score and a cost."""

from libc.math cimport log10, lround, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from mapper.align.banded cimport BandedAligner, Path, Task, band_width
from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.read_state cimport ReadState
from mapper.align.scoring cimport (
    AMBIGUOUS_PENALTY,
    CLIP_COST,
    CLIP_PENALTY,
    DELETED_BASE_COST,
    GAP_EXTEND_PENALTY,
    GAP_OPEN_COST,
    GAP_OPEN_PENALTY,
    MATCH_SCORE,
    MIN_MATE_SCORE,
    RANDOM_BASE_COST,
    mismatch_penalty,
    without_clip_penalties,
)
from mapper.align.ungapped cimport (
    LONGEST_UNSEEDED_GAP,
    Mismatches,
    Ungapped,
    best_ungapped,
    gaps_may_pay,
    longest_useful_gap,
    mismatches_of,
    next_mismatch,
)
from mapper.core.cigar cimport (
    CIGAR_DELETION,
    CIGAR_INSERTION,
    CIGAR_MASK,
    CIGAR_MATCH,
    CIGAR_SHIFT,
    CIGAR_SOFT_CLIP,
    add_operation,
)
from mapper.core.vector cimport append, release
from mapper.index.stored cimport StoredIndex
from mapper.search.compare cimport fetch_window
from mapper.search.query cimport Hit


cdef enum:
    PHRED_OFFSET = 33
    RIVAL_MARGIN = 15  # in score
    RECENT_CANDIDATES = 16  # duplicates come close together: only so many candidates are searched for one


cdef inline int base_cost(
    Extender extender, const ReadState* state, int strand, int32_t position
) noexcept nogil:
    cdef const char* qualities = state.read.qualities
    cdef int32_t base = state.query.length - 1 - position if strand else position
    if qualities == NULL:
        return state.mismatch_cost
    return min(state.mismatch_cost, extender.mismatch_costs[<uint8_t>qualities[base]])


cdef inline void assess_matches(
    Extender extender, const Candidates* candidates, Candidate* candidate, const uint8_t* text,
    int32_t start, int32_t length,
) noexcept nogil:
    cdef const uint8_t* read = candidates.state.query.codes[candidate.strand] + start
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef int32_t penalty, position = next_mismatch(&scan)
    candidate.score += MATCH_SCORE * length
    while position < length:
        penalty = mismatch_penalty(text[position], read[position])
        candidate.errors += 1
        candidate.score -= MATCH_SCORE + penalty
        if penalty == AMBIGUOUS_PENALTY:
            candidate.cost += RANDOM_BASE_COST
        else:
            candidate.cost += base_cost(extender, candidates.state, candidate.strand, start + position)
        position = next_mismatch(&scan)


cdef void assess(
    Extender extender, const Candidates* candidates, Candidate* candidate, const uint8_t* text
) noexcept nogil:
    """Count errors, score and cost along the CIGAR. `text` is at the candidate's start."""
    cdef const uint32_t* cigar = <uint32_t*>candidates.cigars.data + candidate.cigar_start
    cdef int32_t length, operation, position = 0
    cdef uint32_t number
    for number in range(candidate.cigar_count):
        length, operation = cigar[number] >> CIGAR_SHIFT, cigar[number] & CIGAR_MASK
        if operation == CIGAR_MATCH:
            assess_matches(extender, candidates, candidate, text, position, length)
        elif operation == CIGAR_SOFT_CLIP:
            candidate.score -= CLIP_PENALTY
            candidate.cost += CLIP_COST + RANDOM_BASE_COST * length
        else:
            candidate.errors += length
            candidate.score -= GAP_OPEN_PENALTY + GAP_EXTEND_PENALTY * length
            candidate.cost += GAP_OPEN_COST + length * (
                RANDOM_BASE_COST if operation == CIGAR_INSERTION else DELETED_BASE_COST
            )
        position += 0 if operation == CIGAR_DELETION else length
        text += length if operation == CIGAR_MATCH or operation == CIGAR_DELETION else 0


cdef inline Candidate* open_candidate(
    Candidates* candidates, const Site* site, int64_t origin, const Path* path, size_t cigar_start
) except NULL nogil:
    """Add a candidate for a path through the text from `origin`, whose CIGAR is the last one added."""
    cdef Candidate* candidate = <Candidate*>append(&candidates.items, sizeof(Candidate))
    memset(candidate, 0, sizeof(Candidate))
    candidate.start = origin + path.text_start
    candidate.stop = origin + path.text_stop
    candidate.read_start = path.read_start
    candidate.read_stop = path.read_stop
    candidate.contig = site.contig
    candidate.strand = site.strand
    candidate.weight = site.weight
    candidate.cigar_start = cigar_start
    candidate.cigar_count = candidates.cigars.count - cigar_start
    candidate.reportable = True
    return candidate


cdef inline bint coincide(const Candidate* one, const Candidate* other) noexcept nogil:
    """Whether two alignments start or end on the same diagonal, and so are two views of one locus."""
    return one.strand == other.strand and one.contig == other.contig and (
        one.start - one.read_start == other.start - other.read_start
        or one.stop - one.read_stop == other.stop - other.read_stop
    ) and one.read_start < other.read_stop and other.read_start < one.read_stop


cdef inline void merge_last(Candidates* candidates) noexcept nogil:
    """If the last candidate is a recent one over again, keep only the better view of it."""
    cdef size_t number, last = candidates.items.count - 1
    cdef Candidate* new = candidate_at(candidates, last)
    cdef Candidate* old
    for number in range(candidates.first_recent, last):
        old = candidate_at(candidates, number)
        if coincide(old, new):
            if new.score > old.score:
                new.weight, new.mate_sought = old.weight, old.mate_sought
                old[0] = new[0]
            candidates.items.count = last
            return


cdef struct Window:  # the text around a site
    const Site* site
    const uint8_t* text
    int64_t origin
    int32_t margin  # before the site's first diagonal
    int32_t min_score


cdef inline int add_path(
    Extender extender, Candidates* candidates, const Window* window, const Path* path, size_t cigar_start
) except -1 nogil:
    """Return whether the path scores enough to be a candidate."""
    cdef int32_t length = candidates.state.query.length
    cdef int score = without_clip_penalties(path.score, path.read_start, path.read_stop, length)
    if path.read_start == path.read_stop or score < window.min_score:
        candidates.cigars.count = cigar_start
        return False
    cdef Candidate* candidate = open_candidate(candidates, window.site, window.origin, path, cigar_start)
    assess(extender, candidates, candidate, window.text + path.text_start)
    merge_last(candidates)
    return True


cdef inline int add_gap_free(
    Extender extender, Candidates* candidates, const Window* window, Ungapped ungapped
) except -1 nogil:
    cdef size_t cigar_start = candidates.cigars.count
    cdef Path path = Path(
        ungapped.start, ungapped.stop, window.margin + ungapped.start, window.margin + ungapped.stop,
        ungapped.score,
    )
    add_operation(&candidates.cigars, CIGAR_SOFT_CLIP, ungapped.start)
    add_operation(&candidates.cigars, CIGAR_MATCH, ungapped.stop - ungapped.start)
    add_operation(&candidates.cigars, CIGAR_SOFT_CLIP, candidates.state.query.length - ungapped.stop)
    return add_path(extender, candidates, window, &path, cigar_start)


cdef int add_gapped(
    Extender extender, Candidates* candidates, const Window* window, Ungapped ungapped, int32_t reach
) except -1 nogil:
    """The best in the band. In a tandem repeat that may lie beside the site, which then is its rival."""
    cdef const Site* site = window.site
    cdef int32_t spread = site.last - site.first, width = band_width(spread + 1 + 2 * reach)
    cdef int32_t shift = window.margin - (width - spread) // 2
    cdef Task task = Task(
        window.text + shift, candidates.state.query.codes[site.strand], candidates.state.query.length, width
    )
    cdef size_t cigar_start = candidates.cigars.count
    cdef Path path
    extender.banded.align_local(task, site.final - window.origin - shift, &path, &candidates.cigars)
    if path.score <= ungapped.score:
        candidates.cigars.count = cigar_start
        return add_gap_free(extender, candidates, window, ungapped)
    path.text_start += shift
    path.text_stop += shift
    if not add_path(extender, candidates, window, &path, cigar_start):
        return False
    if ungapped.score + RIVAL_MARGIN >= path.score and (
        path.text_start - path.read_start != window.margin != path.text_stop - path.read_stop
    ):
        add_gap_free(extender, candidates, window, ungapped)
    return True


cdef int align_at(
    Extender extender, Candidates* candidates, const Site* site, int32_t min_score
) except -1 nogil:
    """Add the best local alignment at a site. Return whether it scores enough."""
    cdef int32_t length = candidates.state.query.length, spread = site.last - site.first
    cdef const uint8_t* read = candidates.state.query.codes[site.strand]
    cdef int32_t margin = band_width(spread + 1 + 2 * LONGEST_UNSEEDED_GAP) - spread
    cdef Window window = Window(site, NULL, site.first - margin, margin, min_score)
    window.text = fetch_window(
        extender.index, site.contig, window.origin, site.last + margin + length, &extender.window
    )
    cdef Ungapped ungapped = best_ungapped(window.text + margin, read, length)
    cdef int32_t reach = min(longest_useful_gap(length, ungapped.score), <int32_t>LONGEST_UNSEEDED_GAP)
    if reach > 0 and (spread or gaps_may_pay(window.text + margin, read, length, ungapped, reach)):
        return add_gapped(extender, candidates, &window, ungapped, reach)
    return add_gap_free(extender, candidates, &window, ungapped)


cdef inline Site site_of(const Hit* hit, int32_t length) noexcept nogil:
    cdef int64_t other = hit.start + hit.length - length
    return Site(min(hit.start, other), max(hit.start, other), other, hit.contig, hit.strand, hit.weight)


cdef int align_whole_at(Extender extender, Candidates* candidates, const Hit* hit) except -1 nogil:
    cdef int32_t length = candidates.state.query.length, width = band_width(2 * hit.errors + 1)
    cdef const uint8_t* read = candidates.state.query.codes[hit.strand]
    cdef int64_t origin = hit.start - hit.errors
    cdef Path path = Path(0, length, hit.errors, hit.errors + hit.length, 0)
    cdef size_t cigar_start = candidates.cigars.count
    cdef Site site = site_of(hit, length)
    cdef const uint8_t* text = read
    if hit.errors:
        text = fetch_window(extender.index, hit.contig, origin, origin + width + length, &extender.window)
    if hit.gapped:
        extender.banded.align_whole(Task(text, read, length, width), &path, &candidates.cigars)
    else:
        add_operation(&candidates.cigars, CIGAR_MATCH, length)
    assess(
        extender, candidates, open_candidate(candidates, &site, origin, &path, cigar_start), text + hit.errors
    )
    return 0


cdef class Extender:
    def __cinit__(self, StoredIndex stored not None):
        cdef int character
        cdef double wrong
        self.stored = stored
        self.index = &stored.view
        self.banded = BandedAligner()
        for character in range(PHRED_OFFSET, 256):
            wrong = min(0.75, pow(10, (PHRED_OFFSET - character) / 10.0))
            self.mismatch_costs[character] = max(
                <long>RANDOM_BASE_COST, lround(10 * log10(3 * (1 - wrong) / wrong))
            )

    def __dealloc__(self):
        release(&self.window)

    cdef int add_whole(self, Candidates* candidates, const Hit* hit) except -1 nogil:
        """The hit as it is: the whole read, with exactly its errors."""
        return align_whole_at(self, candidates, hit)

    cdef int add_hit(self, Candidates* candidates, const Hit* hit) except -1 nogil:
        """The best alignment under affine gaps and clipping where the hit is."""
        cdef int32_t length = candidates.state.query.length, min_score = min(length // 2, MIN_MATE_SCORE)
        cdef Site site = site_of(hit, length)
        candidates.first_recent = candidates.items.count - min(
            candidates.items.count, <size_t>RECENT_CANDIDATES
        )
        # A hit stays whole if clipping leaves next to nothing. With gaps, it may be the rival of a shift.
        if hit.errors == 0 or not align_at(self, candidates, &site, min_score) or hit.gapped:
            align_whole_at(self, candidates, hit)
            merge_last(candidates)
        return 0

    cdef int add_local(self, Candidates* candidates, Site site, int32_t min_score) except -1 nogil:
        """The best alignment at a site that seeds point to, if it is new and scores enough."""
        candidates.first_recent = 0
        return align_at(self, candidates, &site, min_score)
