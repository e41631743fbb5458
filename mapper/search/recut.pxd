from libc.stdint cimport int32_t

from mapper.core.vector cimport Vector
from mapper.search.seeder cimport Seed, SeedRule, Seeder


cdef enum:
    SETTLED_ROWS = 64  # up to here, locating a part's rows is cheaper than walking on from them


cdef class Recutter:
    cdef Seeder seeder
    cdef Vector queue  # of Recut
    cdef Vector active  # of Recut*
    cdef Vector pieces  # of Seed

    cdef int add(self, Seed* parts, int32_t count) except -1 nogil
    cdef int run(self, SeedRule part_rule) except -1 nogil
