"""From chosen candidates to the alignments that become records."""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from mapper.align.candidate cimport Candidate, Candidates, aligned_score
from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.core.batch cimport ABSENT, Alignment, Alignments, Role
from mapper.core.vector cimport append, append_many
from mapper.index.view cimport Index


cdef inline Alignment* alignment_at(Alignments alignments, size_t number) noexcept nogil:
    return <Alignment*>alignments.items.data + number


cdef inline int copy_cigar(
    Alignments alignments, Alignment* alignment, const uint32_t* cigar
) except -1 nogil:
    alignment.cigar_start = alignments.cigars.count
    if alignment.cigar_count == 0:
        return 0
    memcpy(
        append_many(&alignments.cigars, alignment.cigar_count, sizeof(uint32_t)),
        cigar,
        alignment.cigar_count * sizeof(uint32_t),
    )
    return 0


cdef inline Alignment* add_unmapped(
    Alignments alignments, const ReadState* state, Role role
) except NULL nogil:
    cdef Alignment* alignment = <Alignment*>append(&alignments.items, sizeof(Alignment))
    memset(alignment, 0, sizeof(Alignment))
    alignment.read = state.number
    alignment.role = role
    alignment.mate = alignment.contig = alignment.other_score = ABSENT
    alignment.searched_errors = state.searched_errors
    return alignment


cdef inline Alignment* add_candidate(
    Alignments alignments, const Index* index, const Candidates* candidates, const Candidate* candidate,
    Role role,
) except NULL nogil:
    cdef Alignment* alignment = add_unmapped(alignments, candidates.state, role)
    alignment.contig = candidate.contig
    alignment.position = candidate.start - index.contig_starts[candidate.contig]
    alignment.reverse = candidate.strand
    alignment.errors = candidate.errors
    alignment.score = aligned_score(candidate, candidates.state.query.length)
    alignment.best_hits = candidates.state.best_hits
    alignment.rescued = candidates.state.best_errors == NO_HIT
    alignment.cigar_count = candidate.cigar_count
    copy_cigar(alignments, alignment, <uint32_t*>candidates.cigars.data + candidate.cigar_start)
    return alignment
