"""Turn hits and seeded targets into candidates: alignments with a CIGAR, a score and a cost."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from mapper.align.banded cimport BAND_UNIT, BandedAligner, Path, Task, band_width
from mapper.align.candidate cimport Candidate, Candidates, candidate_at, coincide
from mapper.align.costs cimport assess, set_prices
from mapper.align.detours cimport LONGEST_UNSEEDED_GAP, Shifts, find_detours, longest_useful_gap
from mapper.align.read_state cimport scoring_on
from mapper.align.scope cimport Scope
from mapper.align.scoring cimport Scoring
from mapper.align.ungapped cimport Ungapped, best_ungapped
from mapper.core.cigar cimport (
    CIGAR_DELETION, CIGAR_INSERTION, CIGAR_MASK, CIGAR_MATCH, CIGAR_SHIFT, CIGAR_SOFT_CLIP, Operation,
    add_operation, next_operation, walk_cigar,
)
from mapper.core.vector cimport Vector, append, release
from mapper.reference.windows cimport circle_length, fetch_unrolled
from mapper.search.query cimport Hit


cdef enum:
    BAND_SLACK = 4  # diagonals on either side, for a short stretch between two gaps
    FIRM_END = 4  # bases
    RIVAL_MARGIN = 15  # matches
    RECENT_CANDIDATES = 16  # duplicates come close together: only so many candidates are searched for one


cdef inline Candidate* open_candidate(
    Extender extender, Candidates* candidates, const Target* target, int64_t origin, const Path* path,
    size_t cigar_start,
) except NULL nogil:
    """Add a candidate for a path through the text from `origin`, whose CIGAR is the last one added."""
    cdef Candidate* candidate = <Candidate*>append(&candidates.items, sizeof(Candidate))
    cdef int64_t offset, circle = circle_length(extender.index, target.contig)
    if circle:  # all views of a locus are on one turn: that on which the whole read would start
        offset = origin + path.text_start - path.read_start
        offset -= <int64_t>extender.index.contig_starts[target.contig]
        origin += (offset % circle + circle) % circle - offset
    memset(candidate, 0, sizeof(Candidate))
    candidate.start = origin + path.text_start
    candidate.stop = origin + path.text_stop
    candidate.read_start = path.read_start
    candidate.read_stop = path.read_stop
    candidate.contig = target.contig
    candidate.strand = target.strand
    candidate.weight = target.weight
    candidate.cigar_start = cigar_start
    candidate.cigar_count = candidates.cigars.count - cigar_start
    candidate.reportable = True
    return candidate


cdef inline void merge_last(Candidates* candidates) noexcept nogil:
    """If the last candidate is a recent one over again, keep only the better view of it."""
    cdef size_t number, last = candidates.items.count - 1
    cdef Candidate* new = candidate_at(candidates, last)
    cdef Candidate* old
    for number in range(candidates.first_recent, last):
        old = candidate_at(candidates, number)
        if coincide(candidates, old, new):
            old.needs_partner = new.needs_partner = old.needs_partner and new.needs_partner
            if new.score > old.score:
                new.weight, new.mate_sought = old.weight, old.mate_sought
                old[0] = new[0]
            candidates.items.count = last
            return


cdef struct Window:  # the text around a target
    const Target* target
    const uint8_t* text
    int64_t origin
    int32_t margin  # before the target's first diagonal
    int32_t min_score


cdef inline int add_path(
    Extender extender, Candidates* candidates, const Window* window, const Path* path, size_t cigar_start
) except -1 nogil:
    """Return whether the path scores enough to be a candidate."""
    cdef int32_t length = candidates.state.query.length
    cdef Candidate* candidate = open_candidate(
        extender, candidates, window.target, window.origin, path, cigar_start
    )
    if path.read_start < path.read_stop:
        assess(&extender.prices, candidates, candidate, window.text + path.text_start)
    if candidates.state.scoring.forbids_clips and (
        candidate.score <= 0 or path.read_stop - path.read_start < length
    ):
        candidate.peak = 0
    if candidate.peak < window.min_score:
        candidates.items.count -= 1
        candidates.cigars.count = cigar_start
        return False
    candidate.needs_partner = not window.target.is_hit and candidate.peak < candidates.state.scoring.min_score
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


cdef inline bint is_firm_end(uint32_t outer, uint32_t inner) noexcept nogil:
    """Whether an alignment ends in so many aligned bases that the gap before them is no clip in disguise."""
    cdef uint32_t inserted = inner >> CIGAR_SHIFT if inner & CIGAR_MASK == CIGAR_INSERTION else 0
    return outer & CIGAR_MASK == CIGAR_MATCH and outer >> CIGAR_SHIFT >= FIRM_END + inserted // 2


cdef inline bint has_firm_ends(const Vector* cigars, size_t cigar_start) noexcept nogil:
    cdef const uint32_t* first = <uint32_t*>cigars.data + cigar_start
    cdef const uint32_t* last = <uint32_t*>cigars.data + cigars.count - 1
    return first == last or (is_firm_end(first[0], first[1]) and is_firm_end(last[0], (last - 1)[0]))


cdef bint has_loose_deletion(const Vector* cigars, size_t cigar_start) noexcept nogil:
    """One with no match beyond it. Dear clips make such paths where the band or the contig ends."""
    cdef Operation operation = walk_cigar(<uint32_t*>cigars.data + cigar_start, cigars.count - cigar_start)
    cdef bint has_matched = False, is_loose = False
    while next_operation(&operation):
        if operation.kind == CIGAR_MATCH:
            has_matched, is_loose = True, False
        elif operation.kind == CIGAR_DELETION:
            if not has_matched:
                return True
            is_loose = True
    return is_loose


cdef int add_gapped(
    Extender extender, Candidates* candidates, const Window* window, Ungapped ungapped, Shifts shifts
) except -1 nogil:
    """The best in the band. In a tandem repeat that may lie beside the target, which then is its rival."""
    cdef const Target* target = window.target
    cdef int32_t spread = shifts.most - shifts.least, width = band_width(spread + 1 + 2 * BAND_SLACK)
    cdef int32_t shift = window.margin + shifts.least - (width - spread) // 2
    cdef Task task = Task(
        window.text + shift, candidates.state.query.codes[target.strand], candidates.state.query.length, width
    )
    cdef size_t cigar_start = candidates.cigars.count
    cdef const Scoring* scoring = scoring_on(candidates.state, target.strand)
    cdef Path path
    cdef int32_t final = target.final - window.origin - shift
    extender.banded.align_local(scoring, task, final, &path, &candidates.cigars)
    if path.score <= ungapped.score or has_loose_deletion(&candidates.cigars, cigar_start) or (
        scoring.forbids_clips and not has_firm_ends(&candidates.cigars, cigar_start)
    ):
        candidates.cigars.count = cigar_start
        return add_gap_free(extender, candidates, window, ungapped)
    path.text_start += shift
    path.text_stop += shift
    if not add_path(extender, candidates, window, &path, cigar_start):
        return False
    if ungapped.score + RIVAL_MARGIN * scoring.match >= path.score and (
        path.text_start - path.read_start != window.margin != path.text_stop - path.read_stop
    ):
        add_gap_free(extender, candidates, window, ungapped)
    return True


cdef int align_at(
    Extender extender, Candidates* candidates, const Target* target, int32_t min_score
) except -1 nogil:
    """Add the best local alignment at a target. Return whether it scores enough."""
    cdef int32_t length = candidates.state.query.length, spread = target.last - target.first
    cdef const uint8_t* read = candidates.state.query.codes[target.strand]
    cdef int32_t margin = LONGEST_UNSEEDED_GAP + BAND_SLACK + BAND_UNIT
    cdef Window window = Window(target, NULL, target.first - margin, margin, min_score)
    cdef const Scoring* scoring = scoring_on(candidates.state, target.strand)
    window.text = fetch_unrolled(
        extender.index, target.contig, window.origin, target.last + margin + length, &extender.window
    )
    cdef Ungapped ungapped = best_ungapped(scoring, window.text + margin, read, length)
    cdef Shifts shifts, others
    if target.is_gap_free or longest_useful_gap(scoring, length, ungapped.score) <= 0:
        return add_gap_free(extender, candidates, &window, ungapped)
    cdef bint has_detour = find_detours(scoring, window.text + margin, read, length, ungapped, &shifts)
    cdef const uint8_t* last = window.text + margin + spread
    if spread:
        find_detours(scoring, last, read, length, best_ungapped(scoring, last, read, length), &others)
        shifts.most = max(shifts.most, spread + others.most)
    if scoring.forbids_clips and has_detour:
        # A poor end is best inserted, which no detour shows. But the wider band's best may end loosely.
        others = Shifts(-LONGEST_UNSEEDED_GAP, spread + LONGEST_UNSEEDED_GAP)
        is_added = add_gapped(extender, candidates, &window, ungapped, shifts)
        return add_gapped(extender, candidates, &window, ungapped, others) or is_added
    if has_detour or spread or target.is_gapped:
        return add_gapped(extender, candidates, &window, ungapped, shifts)
    return add_gap_free(extender, candidates, &window, ungapped)


cdef inline Target target_of(const Hit* hit, int32_t length) noexcept nogil:
    cdef int64_t other = hit.start + hit.length - length
    return Target(
        min(hit.start, other), max(hit.start, other), other, hit.contig, hit.strand, hit.weight, True,
        hit.gapped, False,
    )


cdef int align_whole_at(Extender extender, Candidates* candidates, const Hit* hit) except -1 nogil:
    cdef int32_t length = candidates.state.query.length, width = band_width(2 * hit.errors + 1)
    cdef const uint8_t* read = candidates.state.query.codes[hit.strand]
    cdef int64_t origin = hit.start + hit.length - length - hit.errors
    cdef Path path = Path(0, length, hit.errors, hit.errors + length, 0)
    cdef size_t cigar_start = candidates.cigars.count
    cdef Target target = target_of(hit, length)
    cdef const uint8_t* text = read
    if hit.errors:
        text = fetch_unrolled(extender.index, hit.contig, origin, origin + width + length, &extender.window)
    if hit.gapped:
        extender.banded.align_whole(Task(text, read, length, width), &path, &candidates.cigars)
    else:
        add_operation(&candidates.cigars, CIGAR_MATCH, length)
    cdef Candidate* candidate = open_candidate(extender, candidates, &target, origin, &path, cigar_start)
    return assess(&extender.prices, candidates, candidate, text + path.text_start)


cdef inline bint is_last_candidate(const Candidates* candidates, const Hit* hit) noexcept nogil:
    cdef const Candidate* last = candidate_at(candidates, candidates.items.count - 1)
    return last.start == hit.start and last.stop == hit.start + hit.length and last.strand == hit.strand


cdef class Extender:
    def __cinit__(self, Scope scope not None):
        self.scope = scope
        self.index = &scope.stored.view
        self.banded = BandedAligner()
        set_prices(&self.prices)

    def __dealloc__(self):
        release(&self.window)

    cdef int add_whole(self, Candidates* candidates, const Hit* hit) except -1 nogil:
        """The hit as it is: the whole read, with exactly its errors."""
        return align_whole_at(self, candidates, hit)

    cdef int add_hit(self, Candidates* candidates, const Hit* hit) except -1 nogil:
        """The best alignment under affine gaps and clipping where the hit is."""
        cdef const Scoring* scoring = candidates.state.scoring
        cdef int32_t length = candidates.state.query.length
        cdef int32_t min_score = min(scoring.match * (length // 2 + 1), scoring.min_mate_score)
        cdef Target target = target_of(hit, length)
        candidates.first_recent = max(0, <int64_t>candidates.items.count - RECENT_CANDIDATES)
        # A hit stays whole if clipping leaves next to nothing. With gaps, it may be the rival of a shift.
        cdef bint is_aligned = hit.errors and align_at(self, candidates, &target, min_score)
        if not is_aligned or (hit.gapped and not is_last_candidate(candidates, hit)):
            align_whole_at(self, candidates, hit)
            merge_last(candidates)
        return 0

    cdef int add_local(self, Candidates* candidates, Target target) except -1 nogil:
        """The best alignment at a target that seeds point to, if it is new and scores enough."""
        candidates.first_recent = 0
        return align_at(self, candidates, &target, candidates.state.scoring.min_mate_score)
