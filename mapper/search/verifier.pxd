from libc.stdint cimport int32_t, int64_t

from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.blocks cimport PackedText
from mapper.search.query cimport Lead, Query


cdef struct Band:  # text positions at which a pattern may start, give or take its errors
    int64_t first
    int64_t last
    int32_t strand
    float weight


cdef class Verifier:
    cdef StoredIndex stored
    cdef const Index* index
    cdef PackedText packed_text
    cdef bint allows_gaps
    cdef Lead lead  # since its owner last reset it
    cdef Vector window
    cdef Vector paths
    cdef Vector blocks

    cdef int verify(self, const Query* query, Band band, Vector* hits) except -1 nogil
