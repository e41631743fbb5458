from libc.stdint cimport int64_t

from mapper.core.vector cimport Vector
from mapper.search.catalogue cimport Cataloguer
from mapper.search.query cimport Query, Span
from mapper.search.seeder cimport Seeder


cdef enum:
    NOT_COVERED = -1


cdef class Partitioner:
    cdef Seeder seeder
    cdef Cataloguer cataloguer
    cdef bint allows_gaps
    cdef Vector shares
    cdef Vector flanks

    cdef int64_t add_spans(
        self, const Query* query, Span template, int64_t budget, Vector* spans
    ) except -2 nogil
