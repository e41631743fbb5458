from libc.stdint cimport int64_t

from mapper.align.all_hits cimport AllHits
from mapper.core.vector cimport Vector
from mapper.search.query cimport Hit


cdef struct Couple:  # goes through the concordant pairs of hits
    size_t first  # among the first read's hits
    size_t slot  # in the order of the second's; SIZE_MAX if the first hit is new
    const Hit* hits[2]


cdef class PairedHits(AllHits):
    cdef bint fewest_only
    cdef int64_t max_pairs
    cdef Vector own_hits[2]  # of each mate
    cdef int64_t best_hits[2]
    cdef Couple couple
    cdef Couple primary
    cdef bint is_chosen  # whether the primary pair is the one that `best` chooses, with its MAPQ
