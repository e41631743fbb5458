from libc.stdint cimport int32_t, uint64_t

from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender
from mapper.core.vector cimport Vector


cdef class Chainer:
    cdef Extender extender
    cdef int32_t longest_gap
    cdef Vector links
    cdef Vector ranking
    cdef Vector scratch

    cdef int add_candidates(
        self, Candidates* candidates, const uint64_t* anchors, size_t count, int32_t least_score
    ) except -1 nogil
