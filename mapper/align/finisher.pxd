from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.align.matrix cimport Matrix
from mapper.align.place cimport Places
from mapper.index.stored cimport Index, StoredIndex
from mapper.native.vector cimport Vector
from mapper.search.query cimport Hit


cdef struct Site:  # where to align a read
    int64_t first  # diagonals that it is known to touch
    int64_t last
    int64_t final  # the one on which it is thought to end
    int32_t contig
    int32_t strand
    float weight


cdef class Finisher:
    cdef StoredIndex stored
    cdef const Index* index
    cdef Matrix matrix
    cdef Vector window
    cdef uint8_t mismatch_costs[256]  # by the letter of a base's quality

    cdef int add_whole(self, Places* places, const Hit* hit) except -1 nogil
    cdef int add_hit(self, Places* places, const Hit* hit) except -1 nogil
    cdef int add_local(self, Places* places, Site site, int32_t min_score) except -1 nogil
