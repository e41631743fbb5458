from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.align.contigs.circles cimport contig_length
from mapper.align.contigs.junctions cimport Junctions
from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport REVERSE, Query
from mapper.search.searcher cimport HitRun, Searcher, next_hits


cdef class Scope:
    cdef StoredIndex stored
    cdef Searcher searcher
    cdef bytes storage
    cdef const uint8_t* alts  # whether each contig is one; NULL if none counts as such
    cdef const uint8_t* circles  # likewise
    cdef bint skips_alts  # for now
    cdef Junctions junctions
    cdef HitRun linear  # as the searcher gave them
    cdef bint has_ended
    cdef Vector kept

    cdef int next_run(
        self, const ReadState* state, const Query* query, Vector* hits, HitRun* run
    ) except -1 nogil


cdef inline int64_t circle_length(Scope scope, int32_t contig) noexcept nogil:
    """0 for a linear contig."""
    return contig_length(&scope.stored.view, contig) if scope.circles != NULL and scope.circles[contig] else 0


cdef inline bint is_alt(Scope scope, int32_t contig) noexcept nogil:
    return scope.alts != NULL and contig >= 0 and scope.alts[contig]


cdef inline bint admits(Scope scope, const ReadState* state, int32_t contig, int strand) noexcept nogil:
    """The state is changed only to note an ALT contig that was refused."""
    if state.barred_strands >> (strand & REVERSE) & 1:
        return False
    if scope.skips_alts and scope.alts[contig]:
        (<ReadState*>state).met_alt = True
        return False
    return True


cdef inline int next_hits_in(
    Scope scope, const ReadState* state, const Query* query, Vector* hits, HitRun* run
) except -1 nogil:
    """As `next_hits`, for the loci that the read may have."""
    if scope.skips_alts or scope.circles != NULL or state.barred_strands:
        return scope.next_run(state, query, hits, run)
    return next_hits(scope.searcher, query, hits, run)
