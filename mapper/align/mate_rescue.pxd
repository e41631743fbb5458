from libc.stdint cimport uint16_t

from mapper.align.candidate cimport Candidate, Candidates
from mapper.align.chain cimport Chainer
from mapper.align.geometry cimport Geometry
from mapper.align.stage cimport Stage
from mapper.core.vector cimport Vector
from mapper.search.verifier cimport Verifier


cdef enum:
    SLOT_BITS = 11


cdef class MateRescue(Stage):
    cdef Chainer chainer
    cdef Verifier verifier
    cdef bint whole_reads
    cdef bint rescues
    cdef Vector window
    cdef Vector collapsed_codes  # of the read and the window, where a substitution is free
    cdef Vector votes
    cdef Vector anchors
    cdef Vector hits
    cdef uint16_t slots[1 << SLOT_BITS]  # by a word's hash, where the read has it

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil
