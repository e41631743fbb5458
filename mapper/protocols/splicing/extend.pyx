"""Align a read across given introns: the one aligner works on the exons in a row; the result is lifted."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.align.candidate cimport (
    Candidate, Candidates, candidate_at, coincide, release_candidates, start_candidates, walk_candidate,
)
from mapper.align.extend cimport Extender, Target
from mapper.align.scope cimport Scope
from mapper.align.scoring cimport RANDOM_BASE_COST
from mapper.core.cigar cimport CIGAR_SKIP, TAKE_REFERENCE, Operation, add_operation, next_operation
from mapper.core.vector cimport append, release, reserve
from mapper.index.text cimport FETCH_OVERRUN, fetch_sequence
from mapper.protocols.splicing.junctions cimport Intron, Junctions, Known, find_known, motif_of
from mapper.protocols.splicing.sites cimport GENE_ODDS, LISTED_COST, new_junction_cost, sites_of
from mapper.search.query cimport Hit


cdef enum:
    MARGIN = 32  # bases around the read, for gaps
    CHANCE_OVERHANG = 10  # bases. A new junction earns GENE_ODDS by those beyond, on its shorter side
    MOST_EARNED = 50


cdef int spell_view(
    SplicedExtender self, int32_t contig, int64_t first, int64_t last, int32_t length
) except -1 nogil:
    """For a read between two spliced diagonals."""
    cdef int64_t size, contig_stop = self.index.contig_starts[contig + 1]
    cdef int64_t done = max(first - MARGIN, <int64_t>self.index.contig_starts[contig]), skipped = 0
    cdef int64_t stop = min(last + length + MARGIN, spliced(&self.introns, contig_stop))
    cdef char* letters = <char*>reserve(&self.letters, stop - done + FETCH_OVERRUN)
    cdef Intron intron
    self.origin = done
    for intron in introns_in(&self.introns)[: self.introns.count]:
        size = max(min(intron.start - skipped, stop) - done, 0)
        fetch_sequence(self.index, done + skipped, size, letters + done - self.origin)
        done, skipped = done + size, skipped + intron.stop - intron.start
    fetch_sequence(self.index, done + skipped, stop - done, letters + done - self.origin)
    self.view.text = <uint8_t*>letters
    self.view.length = self.view.indexed_length = self.view_bounds[1] = stop - self.origin
    return 0


cdef int lift_cigar(SplicedExtender self, Candidates* candidates, Candidate* candidate) except -1 nogil:
    """From the trial's. An intron at which the alignment only starts or stops is no part of it."""
    cdef Operation operation = walk_candidate(&self.trial, candidate)
    cdef const Intron* intron = introns_in(&self.introns)
    cdef const Intron* after_last = intron + self.introns.count
    cdef int64_t size, left, position = self.origin + candidate.start
    while intron < after_last and intron.start <= position:
        position += intron.stop - intron.start
        intron += 1
    candidate.start, candidate.cigar_start = position, candidates.cigars.count
    while next_operation(&operation):
        left = operation.length
        while TAKE_REFERENCE >> operation.kind & 1 and intron < after_last and position + left > intron.start:
            size = intron.start - position
            add_operation(&candidates.cigars, operation.kind, size)
            add_operation(&candidates.cigars, CIGAR_SKIP, intron.stop - intron.start)
            position, left = intron.stop, left - size
            intron += 1
        add_operation(&candidates.cigars, operation.kind, left)
        position += left * (TAKE_REFERENCE >> operation.kind & 1)
    candidate.stop, candidate.cigar_count = position, candidates.cigars.count - candidate.cigar_start
    return 0


cdef void price_junctions(SplicedExtender self, Candidates* candidates, Candidate* candidate) noexcept nogil:
    """Each has a cost against other views of the locus, and a lower one against other loci."""
    cdef Operation operation = walk_candidate(candidates, candidate)
    cdef int32_t cost, split, overhang, within = 0, between = 0
    cdef const Known* known
    cdef Intron intron
    while next_operation(&operation):
        if operation.kind != CIGAR_SKIP:
            continue
        intron.start = candidate.start + operation.reference_offset
        intron.stop = intron.start + operation.length
        known = find_known(self.junctions, intron)
        if known != NULL:
            within += 0 if known.is_annotated else LISTED_COST  # a tie is for the ending to decide
            between -= GENE_ODDS
            continue
        cost = new_junction_cost(sites_of(self.index, candidate.contig, intron, motif_of(self.index, intron)))
        split = operation.read_offset
        overhang = min(split - candidate.read_start, candidate.read_stop - split)
        within += cost
        between += cost - min(RANDOM_BASE_COST * max(overhang - CHANCE_OVERHANG, 0), <int32_t>MOST_EARNED)
    between = max(between, -GENE_ODDS)
    candidate.cost, candidate.preference = candidate.cost + between, within - between


cdef inline int32_t own_cost(const Candidate* candidate) noexcept nogil:
    return candidate.cost + candidate.preference


cdef int replace_views(Candidates* candidates, Candidate new) except -1 nogil:
    """Make it the last candidate, in place of other views of its locus. False if one of them is better."""
    cdef size_t number, kept = 0
    cdef Candidate* old
    for number in range(candidates.items.count):
        old = candidate_at(candidates, number)
        if own_cost(old) < own_cost(&new) and coincide(candidates, old, &new):
            candidates.cigars.count = new.cigar_start
            return False
    for number in range(candidates.items.count):
        old = candidate_at(candidates, number)
        if coincide(candidates, old, &new):
            new.needs_partner &= old.needs_partner
            new.mate_sought |= old.mate_sought
        else:
            candidate_at(candidates, kept)[0] = old[0]
            kept += 1
    candidates.items.count = kept
    (<Candidate*>append(&candidates.items, sizeof(Candidate)))[0] = new
    return True


cdef int lift_best(SplicedExtender self, Candidates* candidates, int32_t contig) except -1 nogil:
    cdef Candidate best, other
    if self.trial.items.count == 0:
        return False
    best = candidate_at(&self.trial, 0)[0]
    for other in candidate_at(&self.trial, 0)[: self.trial.items.count]:
        best = other if other.cost < best.cost else best
    best.contig = contig
    lift_cigar(self, candidates, &best)
    price_junctions(self, candidates, &best)
    return replace_views(candidates, best)


cdef class SplicedExtender:
    """Both methods return whether they have added a candidate, which is then the last."""

    def __cinit__(self, Scope scope not None, Junctions junctions not None):
        self.index, self.junctions = &scope.stored.view, junctions
        self.view = scope.stored.view
        self.view.packed_text, self.view.circles, self.view.tiles = False, NULL, NULL
        self.view.contig_starts, self.view.contig_count = self.view_bounds, 1
        self.extender = Extender(scope)
        self.extender.index = &self.view

    def __dealloc__(self):
        release(&self.introns)
        release(&self.letters)
        release_candidates(&self.trial)

    cdef int add_hit(self, Candidates* candidates, const Hit* hit) except -1 nogil:
        """A hit along a transcript."""
        cdef const uint64_t* bounds = self.junctions.bounds + 2 * hit.next_exon - 1
        cdef int32_t length = candidates.state.query.length
        cdef int64_t stop = hit.start + hit.length, other = stop - length
        cdef Hit in_view = hit[0]
        self.introns.count = 0
        while stop > <int64_t>bounds[0]:
            add_intron(&self.introns, Intron(bounds[0], bounds[1]))
            stop += bounds[1] - bounds[0]
            bounds += 2
        spell_view(self, hit.contig, min(hit.start, other), max(hit.start, other), length)
        in_view.start, in_view.contig = hit.start - self.origin, 0
        start_candidates(&self.trial, candidates.state)
        self.extender.add_hit(&self.trial, &in_view)
        return lift_best(self, candidates, hit.contig)

    cdef int add_local(self, Candidates* candidates, Target target) except -1 nogil:
        """Across `introns`, at a target whose diagonals are spliced ones."""
        cdef int32_t contig = target.contig
        spell_view(self, contig, target.first, target.last, candidates.state.query.length)
        target.first, target.last = target.first - self.origin, target.last - self.origin
        target.final, target.contig = target.final - self.origin, 0
        start_candidates(&self.trial, candidates.state)
        self.extender.add_local(&self.trial, target)
        return lift_best(self, candidates, contig)
