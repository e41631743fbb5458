from mapper.align.complexity cimport Complexity
from mapper.align.contigs.scope cimport Scope
from mapper.align.pairs.geometry cimport Geometry
from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector
from mapper.search.searcher cimport Searcher


cdef class BestHits:
    cdef Scope scope
    cdef Searcher searcher
    cdef bint paired
    cdef Complexity complexity
    cdef Vector probed  # of Hit: those at a lead
    cdef Vector queries  # of Query: this round's
    cdef Vector owners  # of ReadState*, one for each query
    cdef Vector found  # of Hit: the searcher's last answer
    cdef Vector hits  # of Hit: what the reads keep

    cdef int find_best(self, ReadState* states, size_t count, bint paired) except -1 nogil
    cdef int find_fragments(self, ReadState* states, size_t count) except -1 nogil
    cdef int find_runners_up(self, ReadState* states, size_t count, const Geometry* geometry) except -1 nogil
