from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.query cimport Hit, Query
from mapper.search.verifier cimport Verifier


cdef class Circles:
    cdef bytes marks
    cdef const uint8_t* has  # by contig
    cdef Vector contigs  # of int32_t


cdef class OriginVerifier:
    cdef const Index* index
    cdef Circles circles
    cdef bint winds  # whether a hit may go round more than once
    cdef Verifier verifier
    cdef Index unrolled  # a stretch of a circle as a text of its own
    cdef uint64_t unrolled_starts[2]
    cdef Vector packed_bases
    cdef Vector letters
    cdef Vector hits  # by strand and start

    cdef int find(self, const Query* query) except -1 nogil
    cdef int add_hits_at(self, const Query* query, int strand, int32_t contig) except -1 nogil
    cdef bint answers_for(self, const Query* query, const Hit* hit) noexcept nogil


cdef inline int32_t circle_at(Circles circles, size_t number) noexcept nogil:
    return (<int32_t*>circles.contigs.data)[number]


cdef inline int64_t margin_for(OriginVerifier self, const Query* query) noexcept nogil:
    """Text further than this from a hit has no say in whether it is a locus."""
    return 4 * query.max_errors + 1 if self.verifier.allows_gaps else 0
