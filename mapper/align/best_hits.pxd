from libc.stdint cimport int32_t

from mapper.align.complexity cimport Complexity
from mapper.align.read_state cimport ReadState
from mapper.align.scope cimport Scope
from mapper.align.stage cimport Stage
from mapper.core.vector cimport Vector
from mapper.search.scout cimport Scout
from mapper.search.searcher cimport Searcher


cdef enum:
    POOR_QUALITY = 33 + 15  # as a character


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


cdef inline int32_t poor_bases(const ReadState* state) noexcept nogil:
    cdef const char* qualities = state.read.qualities
    cdef int32_t position, poor = 0
    if qualities == NULL:
        return 0
    for position in range(state.query.length):
        poor += qualities[position] < POOR_QUALITY
    return poor
