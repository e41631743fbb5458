from libc.stdint cimport uint16_t

from mapper.align.chainer cimport Chainer
from mapper.align.geometry cimport Geometry
from mapper.align.place cimport Place, Places
from mapper.native.vector cimport Vector
from mapper.search.verifier cimport Verifier


cdef enum:
    SLOT_BITS = 11


cdef class Neighbourhood:
    cdef Chainer chainer
    cdef Verifier verifier
    cdef bint whole_reads
    cdef Vector window
    cdef Vector votes
    cdef Vector anchors
    cdef Vector hits
    cdef uint16_t slots[1 << SLOT_BITS]  # by a word's hash, where the read has it

    cdef int seek(
        self, const Geometry* geometry, const Place* partner, int mate, Places* places
    ) except -1 nogil
