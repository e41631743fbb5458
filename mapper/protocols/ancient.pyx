"""Ancient DNA: short reads, with C read as T and G as A near their ends."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.choose cimport HitAligner
from mapper.align.extend cimport Extender
from mapper.core.substitution cimport C_TO_T, G_TO_A
from mapper.search.query cimport Hit

from mapper.protocols import Protocol

# Where a read with 2% of errors would have more than so many in under 1% of cases, as in `bwa aln -n 0.01`.
ERROR_STEPS = (1, 8, 22, 42, 64, 90, 117, 146, 176, 207, 239, 272)


cdef enum:
    DAMAGE_COST = 5  # at the very end of a read
    DAMAGE_COST_PER_BASE = 2  # further in


cdef inline int try_gap_free(
    Extender extender, Candidates* candidates, Hit hit, int64_t start
) except -1 nogil:
    """Let the alignment from `start` replace the last candidate if it is cheaper, and within the bound."""
    cdef const uint64_t* ends = extender.index.contig_starts + hit.contig
    hit.start, hit.length, hit.gapped = start, candidates.state.query.length, False
    if start < <int64_t>ends[0] or start + hit.length > <int64_t>ends[1]:
        return 0
    extender.add_whole(candidates, &hit)
    candidates.items.count -= 1
    cdef Candidate* plain = candidate_at(candidates, candidates.items.count)
    if plain.cost < (plain - 1).cost and plain.errors <= candidates.state.query.max_errors:
        (plain - 1)[0] = plain[0]
    return 0


cdef inline void drop_if_repeated(Candidates* candidates) noexcept nogil:
    """Two alignments of the damage make two hits, but one locus."""
    cdef size_t number, last = candidates.items.count - 1
    cdef Candidate* new = candidate_at(candidates, last)
    cdef Candidate* old
    for number in range(last - min(last, <size_t>candidates.state.query.max_errors), last):
        old = candidate_at(candidates, number)
        if old.strand == new.strand and (old.start == new.start or old.stop == new.stop):
            old[0] = new[0] if new.cost < old.cost else old[0]
            candidates.items.count = last
            return


cdef class DamagedHitAligner(HitAligner):
    """Damage at an end may take fewer edits as a gap, but is likelier as mismatches."""

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        cdef int32_t length = candidates.state.query.length
        self.extender.add_whole(candidates, hit)
        if hit.gapped:
            try_gap_free(self.extender, candidates, hit[0], hit.start)
            try_gap_free(self.extender, candidates, hit[0], hit.start + hit.length - length)
        drop_if_repeated(candidates)
        return 0


class Ancient(Protocol):
    preset = "ancient"
    usual_symptoms = ("few_mapped",)  # most DNA in a bone is of microbes

    def settings(self, index, options):
        return dict(
            end_to_end=True, error_steps=ERROR_STEPS, weighs_every_hit=True, discounts_chance=True,
            doubts_score_ties=False,  # scores know nothing of damage
            merged_reads=True,
        )

    def add_stages(self, stages, index, options):
        """Both kinds of damage are cheap at both ends, for single- and double-stranded libraries alike."""
        cdef Extender extender = stages.extender
        extender.prices.end_costs[C_TO_T] = extender.prices.end_costs[G_TO_A] = DAMAGE_COST
        extender.prices.end_cost_per_base = DAMAGE_COST_PER_BASE
        if options.aligns_whole_reads:
            stages.chooser.hit_aligner = DamagedHitAligner(extender)


PROTOCOL = Ancient()
