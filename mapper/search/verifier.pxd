from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.query cimport Lead, Query


cdef struct Band:  # text positions at which a pattern may start, give or take its errors
    int64_t first
    int64_t last
    int32_t strand
    float weight


cdef class Verifier:
    cdef StoredIndex stored
    cdef const Index* index
    cdef bint allows_gaps
    cdef Lead lead  # of the last candidates
    cdef Vector window
    cdef Vector paths
    cdef Vector table
    cdef Vector packed_pattern

    cdef int verify(self, const Query* query, Band band, Vector* hits) except -1 nogil
    cdef int verify_foothold(self, const Query* query, Vector* hits) except -1 nogil
    cdef int verify_matches(
        self, const Query* query, const uint64_t* keys, size_t count, Vector* hits
    ) except -1 nogil
    cdef int verify_candidates(
        self, const Query* query, const uint64_t* keys, size_t count, Vector* hits
    ) except -1 nogil
