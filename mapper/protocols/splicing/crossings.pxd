from libc.stdint cimport int32_t, int64_t

from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.protocols.splicing.junctions cimport Intron, Junctions


cdef struct Crossing:  # of an intron, by one read or pair; in the table, by all so far
    Intron intron
    int64_t unique
    int64_t multiple
    int32_t overhang  # the shorter of the gap-free stretches on either side; in the table, the longest such

cdef struct Facts:  # of an intron
    char strand  # +, - or .
    int motif
    bint is_annotated


cdef class CrossingTable:
    cdef StoredIndex stored
    cdef Junctions junctions
    cdef Vector slots  # of Crossing, by a hash; a power of two, of which at least half are zeros
    cdef size_t used
    cdef object lock

    cdef int add(self, const Vector* crossings) except -1


cdef Facts facts_of(StoredIndex stored, Junctions junctions, Intron intron) noexcept nogil
