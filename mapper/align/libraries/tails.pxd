from mapper.align.best_hits cimport BestHits
from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector


cdef class TailFinder:
    cdef BestHits best_hits
    cdef int longest
    cdef Vector trials  # of ReadState, numbered by the read's place among those at hand
    cdef Vector verdicts

    cdef int trim(self, ReadState* states, size_t count) except -1 nogil
