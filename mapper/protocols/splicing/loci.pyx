"""Secondary records for the loci that are nearly as likely as the chosen one, which counters need to see."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.candidate cimport (
    Candidate, Candidates, Choice, are_rivals, candidate_at, release_candidates, start_candidates,
    walk_candidate,
)
from mapper.align.extend cimport Extender, Target
from mapper.align.pairing cimport Pair, member
from mapper.align.reporting cimport Reporter, add_candidate
from mapper.core.batch cimport PRIMARY, SECONDARY, Alignment, Alignments, ReadBatch, alignment_at
from mapper.core.cigar cimport CIGAR_MATCH, CIGAR_SKIP, Operation, next_operation
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append_word, words_of
from mapper.index.bits cimport low_bits
from mapper.protocols.splicing.pairing cimport SplicedPairer


cdef enum:
    MOST_LOCI = 10
    MANY_LOCI = 5  # the primary record is then most likely not the read's origin, and so claims no junction
    NUMBER_BITS = 32
    LOCUS_MARGIN = 10  # Phred: a locus that is ten times less likely is left out


cdef inline int offer(LocusReporter self, int32_t excess, size_t number) except -1 nogil:
    return append_word(&self.rivals, <uint64_t>max(excess, 0) << NUMBER_BITS | number)


cdef int offer_rivals(
    LocusReporter self, const Candidates* candidates, const Candidate* chosen
) except -1 nogil:
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.cost - chosen.cost < LOCUS_MARGIN and not candidate.needs_partner and (
            are_rivals(chosen, candidate, candidates.state.query.length)
        ):
            offer(self, candidate.cost - chosen.cost, number)
    return 0


cdef inline bint is_chosen(SplicedPairer pairer, const Pair* pair) noexcept nogil:
    return member(pairer.mates, pair, 0) == pairer.choices[0].candidate and (
        member(pairer.mates, pair, 1) == pairer.choices[1].candidate
    )


cdef bint is_rival(SplicedPairer pairer, const Pair* pair) noexcept nogil:
    """Each mate is where it was chosen to be, or claims the same bases elsewhere."""
    cdef const Candidate* chosen
    cdef const Candidate* candidate
    cdef int mate
    for mate in range(2):
        chosen, candidate = pairer.choices[mate].candidate, member(pairer.mates, pair, mate)
        if candidate != chosen and not are_rivals(chosen, candidate, pairer.mates[mate].state.query.length):
            return False
    return pair.proper and not is_chosen(pairer, pair)


cdef inline int32_t cost_of_bases(SplicedPairer pairer, const Pair* pair) noexcept nogil:
    return member(pairer.mates, pair, 0).cost + member(pairer.mates, pair, 1).cost


cdef int offer_pairs(LocusReporter self) except -1 nogil:
    """If any is nearly as likely, then also those that only the distance between the mates sets back."""
    cdef const Pair* pairs = <Pair*>self.pairer.pairs.data
    cdef const Pair* chosen = pairs
    cdef bint is_ambiguous = False
    cdef int32_t excess
    cdef size_t number
    while not is_chosen(self.pairer, chosen):
        chosen += 1
    for number in range(self.pairer.pairs.count):
        excess = pairs[number].cost - chosen.cost
        if is_rival(self.pairer, &pairs[number]) and LOCUS_MARGIN > min(
            excess, cost_of_bases(self.pairer, &pairs[number]) - cost_of_bases(self.pairer, chosen)
        ):
            offer(self, excess, number)
            is_ambiguous |= excess < LOCUS_MARGIN
    self.rivals.count *= is_ambiguous
    return 0


cdef const Candidate* rival_at(
    LocusReporter self, const Candidates* candidates, size_t rank, bint of_pairs
) noexcept nogil:
    cdef size_t number = words_of(&self.rivals)[rank] & low_bits(NUMBER_BITS)
    if of_pairs:
        number = (<Pair*>self.pairer.pairs.data)[number].numbers[candidates - self.pairer.mates]
    return candidate_at(candidates, number)


cdef int add_longest_exon(
    LocusReporter self, const Candidates* candidates, const Candidate* candidate, Alignments alignments
) except -1 nogil:
    """As the primary alignment. Return False if the candidate is not spliced, or no exon of it will do."""
    cdef Operation operation = walk_candidate(candidates, candidate), longest = operation
    cdef bint is_spliced = False
    while next_operation(&operation):
        is_spliced |= operation.kind == CIGAR_SKIP
        if operation.kind == CIGAR_MATCH and operation.length > longest.length:
            longest = operation
    cdef int64_t diagonal = candidate.start + longest.reference_offset - longest.read_offset
    cdef Target target = Target(
        diagonal, diagonal, diagonal, candidate.contig, candidate.strand, 1, True, False, True
    )
    start_candidates(&self.exon, candidates.state)
    if not is_spliced or not self.extender.add_local(&self.exon, target):
        return False
    add_candidate(alignments, self.index, &self.exon, candidate_at(&self.exon, 0), PRIMARY)
    return True


cdef class LocusReporter(Reporter):
    """A read has no supplementary parts. The mates of a proper pair list their loci in the same order."""

    cdef public SplicedPairer pairer
    cdef public Extender extender
    cdef Candidates exon

    def __dealloc__(self):
        release_candidates(&self.exon)

    cdef int report(self, Candidates* candidates, Choice choice, Alignments alignments) except -1 nogil:
        cdef size_t number, first = alignments.items.count
        cdef const Candidate* rival
        cdef Alignment* alignment
        if choice.candidate == NULL:
            return Reporter.report(self, candidates, choice, alignments)
        self.rivals.count = 0
        if choice.proper:
            offer_pairs(self)
        else:
            offer_rivals(self, candidates, choice.candidate)
        sort_keys(words_of(&self.rivals), self.rivals.count, &self.scratch)
        if self.rivals.count + 1 < MANY_LOCI or not add_longest_exon(
            self, candidates, choice.candidate, alignments
        ):
            add_candidate(alignments, self.index, candidates, choice.candidate, PRIMARY)
        for number in range(min(self.rivals.count, <size_t>min(self.max_records, MOST_LOCI) - 1)):
            rival = rival_at(self, candidates, number, choice.proper)
            add_candidate(alignments, self.index, candidates, rival, SECONDARY)
        for number in range(first, alignments.items.count):
            alignment = alignment_at(alignments, number)
            alignment.proper, alignment.record_count = choice.proper, alignments.items.count - first
        alignment_at(alignments, first).mapq = choice.mapq
        return True


cdef void link_pair(Alignments alignments, size_t first, size_t second) noexcept nogil:
    """From the primary alignments of a proper pair."""
    cdef int64_t _locus
    for _locus in range(1, alignment_at(alignments, first).record_count):
        first, second = next_secondary(alignments, first), next_secondary(alignments, second)
        alignment_at(alignments, first).mate, alignment_at(alignments, second).mate = second, first


cdef inline size_t next_secondary(Alignments alignments, size_t number) noexcept nogil:
    number += 1
    while alignment_at(alignments, number).role != SECONDARY:
        number += 1
    return number


def link_secondaries(ReadBatch batch not None, Alignments alignments not None):
    """Each locus of a proper pair is a pair of records that point at each other."""
    cdef const Alignment* alignment
    cdef size_t number
    with nogil:
        for number in range(alignments.items.count):
            alignment = alignment_at(alignments, number)
            if alignment.role == PRIMARY and alignment.proper and alignment.mate > <int64_t>number:
                link_pair(alignments, number, alignment.mate)
