from mapper.align.complexity cimport Complexity
from mapper.align.read_state cimport ReadState
from mapper.align.scope cimport Scope
from mapper.align.stage cimport Stage
from mapper.core.vector cimport Vector
from mapper.search.scout cimport Scout
from mapper.search.searcher cimport Searcher


cdef class BestHits(Stage):
    cdef Scope scope
    cdef Searcher searcher
    cdef Scout scout
    cdef bint lists_every_hit
    cdef bint paired
    cdef Complexity complexity
    cdef Vector probed  # of Hit: those at a lead
    cdef Vector queries  # of Query: this round's
    cdef Vector owners  # of ReadState*, one for each query
    cdef Vector* hits  # the slice's

    cdef int queue(self, ReadState* state) except -1 nogil
    cdef int search_queued(self) except -1 nogil
