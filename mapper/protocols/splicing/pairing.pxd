from libc.stdint cimport int64_t

from mapper.align.candidate cimport Candidates, Choice
from mapper.align.pairing cimport Pairer
from mapper.protocols.splicing.junctions cimport Junctions


cdef class SplicedPairer(Pairer):
    cdef Junctions junctions
    cdef int64_t max_intron
    cdef const Candidates* mates  # the last pair's
    cdef Choice choices[2]
