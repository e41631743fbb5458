from mapper.align.candidate cimport Candidates
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.pairing cimport Pairer
from mapper.align.read_state cimport ReadState
from mapper.align.reporting cimport Reporter
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.search.query cimport Hit


cdef class HitAligner:
    cdef Extender extender

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil


cdef class Chooser(Stage):
    cdef public HitAligner hit_aligner
    cdef Extender extender
    cdef Chainer chainer
    cdef Pairer pairer
    cdef Reporter reporter
    cdef bint keeps_weak_hits  # those that score less than a rescued alignment must
    cdef Candidates mates[2]

    cdef int gather(
        self, Slice reads, const ReadState* state, bint paired, Candidates* candidates
    ) except -1 nogil
