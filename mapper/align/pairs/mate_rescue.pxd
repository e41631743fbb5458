from libc.stdint cimport uint16_t

from mapper.align.candidate cimport Candidate, Candidates
from mapper.align.chain cimport Chainer
from mapper.align.pairs.geometry cimport Geometry
from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector
from mapper.search.query cimport Hit
from mapper.search.verifier cimport Verifier


cdef enum:
    SLOT_BITS = 11


cdef class MateRescue:
    cdef Chainer chainer
    cdef Verifier verifier
    cdef bint whole_reads
    cdef Vector window
    cdef Vector collapsed_codes  # of a bisulfite read and the window
    cdef Vector votes
    cdef Vector anchors
    cdef Vector hits
    cdef uint16_t slots[1 << SLOT_BITS]  # by a word's hash, where the read has it

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil
    cdef int explain(
        self, const Geometry* geometry, const Hit* partner, int mate, ReadState* state
    ) except -1 nogil
