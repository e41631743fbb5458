from mapper.align.candidate cimport Candidate, Candidates
from mapper.align.chain cimport Chainer
from mapper.align.geometry cimport Geometry
from mapper.align.stage cimport Stage
from mapper.align.votes cimport Poll
from mapper.core.vector cimport Vector
from mapper.search.verifier cimport Verifier


cdef class MateRescue(Stage):
    cdef Chainer chainer
    cdef Verifier verifier
    cdef bint whole_reads
    cdef bint rescues
    cdef Poll poll
    cdef Vector anchors
    cdef Vector hits

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil
