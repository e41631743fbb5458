from libc.stdint cimport int64_t

from mapper.core.vector cimport Vector
from mapper.search.query cimport Query, Span
from mapper.search.verifier cimport Verifier


cdef class Sweeper:
    cdef Verifier verifier
    cdef const Query* query
    cdef Vector marks  # a byte for each block of each strand
    cdef int64_t block_count  # of one strand
    cdef int64_t next_mark

    cdef int begin(self, const Query* query) except -1 nogil
    cdef void mark(self, const Span* span) noexcept nogil
    cdef void mark_start(self, int strand, int64_t start) noexcept nogil
    cdef void rewind(self) noexcept nogil
    cdef int advance(self, Vector* hits) except -1 nogil
