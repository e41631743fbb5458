from libc.stdint cimport int64_t

from mapper.native.vector cimport Vector
from mapper.search.query cimport Query, Span
from mapper.search.seeder cimport Seeder
from mapper.search.tandems cimport Tandems


cdef enum:
    NOT_COVERED = -1


cdef class Recutter:
    cdef Seeder seeder
    cdef Tandems tandems
    cdef bint allows_gaps
    cdef Vector shares
    cdef Vector flanks

    cdef int64_t add_spans(
        self, const Query* query, Span template, int64_t budget, Vector* spans
    ) except -2 nogil
