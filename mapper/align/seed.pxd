from libc.stdint cimport int32_t, uint64_t

from mapper.align.read_state cimport ReadState
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.seeder cimport Seed, SeedRule, Seeder


cdef class Seeding(Stage):
    cdef const Index* index
    cdef Seeder seeder
    cdef SeedRule rule
    cdef Vector* keys  # the slice's anchors
    cdef Vector rows  # one for each key that this stage has added

    cdef int add_seeds(self, Slice reads, ReadState* state) except -1 nogil
    cdef int list_anchors(self, Slice reads, ReadState* state, const Seed* seeds) except -1 nogil
    cdef int list_rows(self, const ReadState* state, const Seed* seed, uint64_t count) except -1 nogil


cdef inline int strand_of_seed(const ReadState* state, const Seed* seed) noexcept nogil:
    cdef int strand = 0
    while seed.codes != state.query.codes[strand]:
        strand += 1
    return strand


cdef inline int32_t match_length(const Seed* seed) noexcept nogil:
    return seed.stop - seed.start


cdef inline bint is_match(Seeding seeding, const Seed* seed) noexcept nogil:
    return seed.interval.size > 0 and match_length(seed) >= seeding.rule.enough
