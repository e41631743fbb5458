"""The chooser's parts, as spliced reads need them: each new candidate is revised."""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs

from mapper.align.candidate cimport Candidate, Candidates
from mapper.align.choose cimport Chooser, HitAligner
from mapper.align.extend cimport Extender
from mapper.align.geometry cimport FR, Geometry
from mapper.align.mate_rescue cimport MateRescue
from mapper.align.read_state cimport ReadState
from mapper.align.slice cimport Slice, only_best_hit
from mapper.protocols.splicing.endings cimport EndFinder
from mapper.protocols.splicing.extend cimport SplicedExtender
from mapper.protocols.splicing.pairing cimport SplicedPairer
from mapper.protocols.splicing.revise cimport Reviser
from mapper.protocols.splicing.sites cimport SHORTEST_INTRON
from mapper.search.query cimport Hit, hit_at

from mapper.protocols.splicing.loci import LocusReporter
from mapper.protocols.splicing.pairing import SplicedPairer


cdef class SplicedHitAligner(HitAligner):
    cdef SplicedExtender spliced

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        if hit.next_exon:
            return self.spliced.add_hit(candidates, hit)
        return self.extender.add_hit(candidates, hit)


cdef class SplicedMateRescue(MateRescue):
    cdef Reviser reviser

    def __init__(self, Extender extender not None, options):
        self.reviser = Reviser(extender, options.learned["junctions"], options)

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil:
        """A spliced partner has two neighbourhoods: that of its first exon, and that of its last."""
        cdef Candidate end = partner[0]
        cdef int64_t skipped = partner.stop - partner.start - (partner.read_stop - partner.read_start)
        skipped = skipped if skipped >= SHORTEST_INTRON else 0
        end.stop -= skipped
        self.reviser.finder.mate = NULL  # it may be this read's own hit
        MateRescue.seek(self, geometry, &end, mate, candidates)
        if skipped:
            end.start, end.stop = partner.start + skipped, partner.stop
            MateRescue.seek(self, geometry, &end, mate, candidates)
        return self.reviser.revise(candidates)


cdef bint has_spliced_hit(Slice reads, const ReadState* state) noexcept nogil:
    cdef Hit hit
    for hit in hit_at(&reads.hits, state.first_hit)[: state.hit_count]:
        if hit.next_exon and hit.errors == state.best_errors:
            return True
    return False


cdef int note_molecule(EndFinder finder, Slice reads, const ReadState* state, bint paired) except -1 nogil:
    """It is spliced if either mate crosses a junction, or they lie further apart than fragments are long."""
    cdef size_t number = state - reads.states
    cdef const Hit* own = only_best_hit(reads, number)
    cdef const Hit* mate = only_best_hit(reads, number ^ 1) if paired else NULL
    cdef int32_t longest = reads.geometry.proper[FR].longest if paired else 0
    cdef bint is_spliced = has_spliced_hit(reads, state)
    if paired:
        is_spliced |= has_spliced_hit(reads, &reads.states[number ^ 1])
    if own != NULL and mate != NULL and own.contig == mate.contig:
        is_spliced |= llabs(own.start - mate.start) > longest
    finder.is_spliced_elsewhere, finder.mate, finder.longest_fragment = is_spliced, mate, longest
    return 0


cdef class SplicedChooser(Chooser):
    cdef Reviser reviser

    def __init__(self, SplicedMateRescue mate_rescue not None, options):
        cdef SplicedHitAligner hit_aligner = SplicedHitAligner(self.extender)
        self.reviser = mate_rescue.reviser
        hit_aligner.spliced = self.reviser.extender
        self.hit_aligner, self.pairer = hit_aligner, SplicedPairer(mate_rescue, options)
        reporter = LocusReporter(self.extender.scope, options)
        reporter.pairer, reporter.extender, self.reporter = self.pairer, self.extender, reporter

    cdef int gather(
        self, Slice reads, const ReadState* state, bint paired, Candidates* candidates
    ) except -1 nogil:
        note_molecule(self.reviser.finder, reads, state, paired)
        Chooser.gather(self, reads, state, paired, candidates)
        return self.reviser.revise(candidates)
