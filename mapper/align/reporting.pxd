from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memmove, memset

from mapper.align.candidate cimport Candidate, Candidates, Choice, aligned_score, cigar_at
from mapper.align.read_state cimport ReadState, cut_length
from mapper.core.batch cimport ABSENT, Alignment, Alignments, Role, alignment_at, cigar_in
from mapper.core.cigar cimport CIGAR_MASK, CIGAR_SHIFT, CIGAR_SOFT_CLIP, add_operation
from mapper.core.vector cimport Vector, append, append_items
from mapper.index.view cimport Index
from mapper.search.query cimport REVERSE, Query


cdef enum:
    RIVAL_PERCENT = 80  # of the score, for an entry in XA


cdef class Reporter:
    cdef const Index* index
    cdef int32_t chance_length
    cdef int64_t max_records  # for each read
    cdef bint five_prime_first
    cdef bint caps_parts  # whether no part has a higher MAPQ than the best
    cdef bint writes_secondaries
    cdef bint always_scores  # whether XS is 0 without a rival, and an unmapped read has AS and XS
    cdef int32_t most_rivals[2]  # in an XA, without and with a locus on a redundant contig
    cdef const uint8_t* redundant  # whether each contig is a version of another's sequence; or NULL
    cdef Vector rivals
    cdef Vector scratch

    cdef int report(self, Candidates* candidates, Choice choice, Alignments alignments) except -1 nogil


cdef inline bint is_on_strand(const Alignment* alignment, const Query* query, int strand) noexcept nogil:
    return alignment.reverse == strand & REVERSE and (
        alignment.free_substitution == query.free_substitutions[strand]
    )


cdef inline int copy_cigar(
    Alignments alignments, Alignment* alignment, const uint32_t* cigar
) except -1 nogil:
    alignment.cigar_start = alignments.cigars.count
    return append_items(&alignments.cigars, cigar, alignment.cigar_count, sizeof(uint32_t))


cdef inline int clip_cut_bases(Alignments alignments, Alignment* alignment, uint32_t length) except -1 nogil:
    """Add to the 3' end of the last CIGAR."""
    cdef uint32_t* cigar = cigar_in(alignments, alignment)
    cdef uint32_t* end = cigar if alignment.reverse else cigar + alignment.cigar_count - 1
    if end[0] & CIGAR_MASK == CIGAR_SOFT_CLIP:
        end[0] += length << CIGAR_SHIFT
        return 0
    add_operation(&alignments.cigars, CIGAR_SOFT_CLIP, length)
    if alignment.reverse:
        cigar = cigar_in(alignments, alignment)
        memmove(cigar + 1, cigar, alignment.cigar_count * sizeof(uint32_t))
        cigar[0] = length << CIGAR_SHIFT | CIGAR_SOFT_CLIP
    alignment.cigar_count += 1
    return 0


cdef inline Alignment* add_unmapped(
    Alignments alignments, const ReadState* state, Role role
) except NULL nogil:
    cdef Alignment* alignment = <Alignment*>append(&alignments.items, sizeof(Alignment))
    memset(alignment, 0, sizeof(Alignment))
    alignment.read = state.number
    alignment.role = role
    alignment.mate = alignment.contig = alignment.other_score = ABSENT
    alignment.searched_errors = state.proof.searched_errors
    return alignment


cdef inline Alignment* add_candidate(
    Alignments alignments, const Index* index, const Candidates* candidates, const Candidate* candidate,
    Role role,
) except NULL nogil:
    cdef Alignment* alignment = add_unmapped(alignments, candidates.state, role)
    alignment.contig = candidate.contig
    alignment.position = candidate.start - index.contig_starts[candidate.contig]
    alignment.reverse = candidate.strand & REVERSE
    alignment.free_substitution = candidates.state.query.free_substitutions[candidate.strand]
    alignment.errors = candidate.errors
    alignment.score = aligned_score(candidate, candidates.state)
    alignment.best_hits = candidates.state.proof.best_hits
    alignment.record_count = 1
    alignment.rescued = alignment.best_hits == 0
    alignment.cigar_count = candidate.cigar_count
    copy_cigar(alignments, alignment, cigar_at(candidates, candidate))
    if cut_length(candidates.state):
        clip_cut_bases(alignments, alignment, cut_length(candidates.state))
    return alignment


cdef inline void link_mates(Alignments alignments, size_t start, bint may_be_proper) noexcept nogil:
    """Point the last alignments, which are those of one pair, at the other read's primary one."""
    cdef size_t number, second = start
    while alignment_at(alignments, second).read == alignment_at(alignments, start).read:
        second += 1
    for number in range(start, alignments.items.count):
        alignment_at(alignments, number).mate = second if number < second else start
        alignment_at(alignments, number).proper &= may_be_proper
