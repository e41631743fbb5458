from libc.stdint cimport uint64_t

from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender
from mapper.core.vector cimport Vector


cdef class Chainer:
    cdef Extender extender
    cdef Vector links
    cdef Vector ranking
    cdef Vector scratch

    cdef int add_candidates(
        self, Candidates* candidates, const uint64_t* anchors, size_t count
    ) except -1 nogil
