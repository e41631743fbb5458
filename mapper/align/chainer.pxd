from libc.stdint cimport int32_t, uint64_t

from mapper.align.finisher cimport Finisher
from mapper.align.place cimport Places
from mapper.native.vector cimport Vector


cdef class Chainer:
    cdef Finisher finisher
    cdef Vector links
    cdef Vector ranking
    cdef Vector scratch

    cdef int add_places(
        self, Places* places, const uint64_t* anchors, size_t count, int32_t min_score
    ) except -1 nogil
