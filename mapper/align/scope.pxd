from libc.stdint cimport int32_t, uint8_t

from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport REVERSE, Query
from mapper.search.searcher cimport HitRun, Searcher


cdef class Scope:
    cdef StoredIndex stored
    cdef Searcher searcher
    cdef const uint8_t* barred  # whether each contig is; NULL if none is
    cdef bytes marks  # what that points to, here and in the reporter
    cdef HitRun found  # as the searcher gave them
    cdef Vector admitted

    cdef int next_hits(self, const ReadState* state, size_t query, HitRun* run) except -1 nogil
    cdef bint is_repetitive(self, const Query* query) noexcept nogil


cdef inline bint admits(Scope scope, const ReadState* state, int32_t contig, int strand) noexcept nogil:
    """The state is changed only to note a contig that was refused."""
    if state.barred_strands >> (strand & REVERSE) & 1:
        return False
    if scope.barred != NULL and scope.barred[contig]:
        (<ReadState*>state).met_barred = True
        return False
    return True
