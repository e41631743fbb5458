"""Facing mates pair across introns: their own, a known one between them, or any up to --max-intron."""

from libc.math cimport log2, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t

from mapper.align.candidate cimport Candidate, Candidates, Choice, extent_of, walk_candidate
from mapper.align.geometry cimport (
    APART, FR, ORIENTATIONS, Fit, Geometry, Mode, Sizes, orientation_of, size_cost,
)
from mapper.align.mate_rescue cimport MateRescue
from mapper.align.pairing cimport Pairer
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.cigar cimport CIGAR_SKIP, Operation, next_operation
from mapper.protocols.splicing.junctions cimport FORWARD, Intron, KnownRange, known_from
from mapper.protocols.splicing.sites cimport GENE_ODDS
from mapper.search.query cimport REVERSE


cdef enum:
    UNSEEN_INTRON_COST = 3
    DOUBLING_COST = 3  # of the fragment's span
    OVERHANG = 8  # bases that a mate may have left in an intron
    PROPER_COST = 54  # of a size that is five deviations from the mean
    USUAL_SPAN = 10_000  # within this, two mates' hits vouch for each other
    MOST_SPANNED = 4  # longest introns, from one mate's start to the other's


cdef int64_t skipped_within(const Candidates* candidates, const Candidate* mate, Intron span) noexcept nogil:
    cdef Operation operation = walk_candidate(candidates, mate)
    cdef int64_t start, skipped = 0
    while next_operation(&operation):
        if operation.kind == CIGAR_SKIP:
            start = mate.start + operation.reference_offset
            skipped += max(0, min(start + operation.length, span.stop) - max(start, span.start))
    return skipped


cdef inline int32_t plain_cost(const Geometry* geometry, int64_t size) noexcept nogil:
    cdef Sizes proper = geometry.proper[FR]
    return size_cost(geometry, FR, size) if proper.shortest <= size <= proper.longest else APART


cdef int32_t cost_across_known(SplicedPairer self, Intron gap, int64_t size) noexcept nogil:
    cdef int64_t last_start = min(gap.stop, gap.start + self.geometry.proper[FR].longest)
    cdef KnownRange known = known_from(self.junctions, FORWARD, gap.start - OVERHANG, last_start)
    cdef int32_t cost = APART
    cdef Intron intron
    while known.first < known.stop:
        intron = known.first.intron
        if intron.stop <= gap.stop + OVERHANG:
            cost = min(cost, plain_cost(self.geometry, size - (intron.stop - intron.start)))
        known.first += 1
    return cost


cdef Fit fit_facing(SplicedPairer self, const Candidates* mates, const Candidate** pair) noexcept nogil:
    cdef int side = pair[0].strand & REVERSE
    cdef const Candidate* left = pair[side]
    cdef const Candidate* right = pair[1 - side]
    cdef int64_t size = right.stop - left.start
    size -= skipped_within(&mates[side], left, Intron(left.start, right.stop))
    size -= skipped_within(&mates[1 - side], right, Intron(left.stop, right.stop))
    cdef int32_t cost = plain_cost(self.geometry, size)
    cdef int32_t shared
    cdef double spans = size / max(self.geometry.modes[0].mean, 1.0)
    if cost and spans > 1:
        cost = min(cost, cost_across_known(self, Intron(left.stop, right.start), size))
        if size <= self.max_intron + self.geometry.proper[FR].longest and not (
            left.needs_partner or right.needs_partner  # in so much text, a weak match may be chance
        ):
            cost = min(cost, UNSEEN_INTRON_COST + <int32_t>(DOUBLING_COST * log2(spans)))
    if cost == APART:
        return Fit(APART, False)
    shared = min(left.preference, right.preference, <int16_t>GENE_ODDS)  # which a molecule earns only once
    return Fit(cost + max(shared, 0), True)


cdef class SplicedPairer(Pairer):
    def __init__(self, MateRescue mate_rescue not None, options):
        self.junctions, self.max_intron = options.learned["junctions"], options.max_intron
        self.most_skipped = MOST_SPANNED * max(self.max_intron, self.junctions.longest)

    cdef Fit fit(
        self, const Candidates* mates, const Candidate* first, const Candidate* second
    ) noexcept nogil:
        cdef const Candidate* pair[2]
        cdef Fit fit = Fit(APART, False)
        pair[0], pair[1] = first, second
        cdef bint are_facing = orientation_of(extent_of(first), extent_of(second)) == FR
        if are_facing and self.geometry.proper[FR].longest >= 0:
            fit = fit_facing(self, mates, pair)
        return fit if fit.proper else Pairer.fit(self, mates, first, second)

    cdef int choose(self, Candidates* mates, Choice* choices) except -1 nogil:
        Pairer.choose(self, mates, choices)
        self.mates, self.choices[0], self.choices[1] = mates, choices[0], choices[1]
        return 0


cdef Geometry main_mode_of(const Geometry* learned) noexcept nogil:
    cdef Geometry geometry = learned[0]
    cdef Mode main = learned.modes[0]
    cdef int32_t orientation, longest = <int32_t>(main.mean + sqrt(PROPER_COST / main.cost_per_square))
    for orientation in range(ORIENTATIONS):
        geometry.proper[orientation].longest = -1
    geometry.mode_count = 1
    geometry.proper[main.orientation].longest = longest
    geometry.longest = max(longest, <int32_t>USUAL_SPAN)
    return geometry


cdef class MainMode(Stage):
    """Longer fragments than the library's main mode has are no modes of their own: they span introns."""

    cdef Geometry geometry

    cdef int run(self, Slice reads) except -1 nogil:
        if reads.geometry != NULL and reads.geometry.modes[0].cost_per_square:
            self.geometry = main_mode_of(reads.geometry)
            reads.geometry = &self.geometry
        return 0
