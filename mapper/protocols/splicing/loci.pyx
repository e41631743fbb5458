"""Secondary records for the loci that are nearly as likely as the chosen one, which counters need to see."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t

from mapper.align.candidate cimport Candidate, Candidates, Choice, are_rivals, candidate_at
from mapper.align.pairing cimport Pair, member
from mapper.align.reporting cimport Reporter, add_candidate
from mapper.align.scope cimport Scope
from mapper.core.batch cimport ABSENT, PRIMARY, SECONDARY, Alignment, Alignments, ReadBatch, alignment_at
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append_word, words_of
from mapper.protocols.splicing.pairing cimport SplicedPairer


cdef enum:
    MOST_LOCI = 10
    LOCUS_MARGIN = 10  # Phred: a locus that is ten times less likely is left out


cdef inline int offer(LocusReporter self, int32_t excess, size_t number) except -1 nogil:
    if excess < LOCUS_MARGIN:
        append_word(&self.rivals, <uint64_t>max(excess, 0) << 32 | number)
    return 0


cdef int offer_rivals(LocusReporter self, const Candidates* candidates, const Candidate* chosen) except -1 nogil:
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if not candidate.needs_partner and are_rivals(chosen, candidate, candidates.state.query.length):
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


cdef int offer_pairs(LocusReporter self) except -1 nogil:
    cdef const Pair* pairs = <Pair*>self.pairer.pairs.data
    cdef size_t number, chosen = 0
    while not is_chosen(self.pairer, &pairs[chosen]):
        chosen += 1
    for number in range(self.pairer.pairs.count):
        if is_rival(self.pairer, &pairs[number]):
            offer(self, pairs[number].cost - pairs[chosen].cost, number)
    return 0


cdef class LocusReporter(Reporter):
    """A read has no supplementary parts. The mates of a proper pair list their loci in the same order."""

    cdef public SplicedPairer pairer
    cdef int64_t most_loci

    def __init__(self, Scope scope not None, options):
        self.max_records, self.most_loci = 1, min(options.most_records, MOST_LOCI)

    cdef int report(self, Candidates* candidates, Choice choice, Alignments alignments) except -1 nogil:
        cdef size_t number, place, first = alignments.items.count
        Reporter.report(self, candidates, choice, alignments)
        if choice.candidate == NULL:
            return True
        self.rivals.count = 0
        if choice.proper:
            offer_pairs(self)
        else:
            offer_rivals(self, candidates, choice.candidate)
        sort_keys(words_of(&self.rivals), self.rivals.count, &self.scratch)
        for number in range(min(self.rivals.count, <size_t>self.most_loci - 1)):
            place = <uint32_t>words_of(&self.rivals)[number]
            if choice.proper:
                place = (<Pair*>self.pairer.pairs.data)[place].numbers[candidates - self.pairer.mates]
            add_candidate(
                alignments, self.index, candidates, candidate_at(candidates, place), SECONDARY
            ).proper = choice.proper
        for number in range(first, alignments.items.count):
            alignment_at(alignments, number).record_count = alignments.items.count - first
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
