from libc.stdint cimport int8_t, int32_t, uint8_t

from mapper.core.vector cimport Vector, append
from mapper.index.cursor cimport Interval
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index


cdef enum:  # in place of a code's symbol
    NO_SYMBOL = -1
    SEVERAL_SYMBOLS = -2

cdef struct Seed:
    Interval interval  # the rows of codes[start:stop]
    const uint8_t* codes
    int32_t limit  # start goes no further left than this
    int32_t start
    int32_t stop

cdef struct SeedRule:
    int32_t enough  # a seed of this length ends as soon as it has at most `few_rows`
    int32_t few_rows
    int32_t most_rows  # longer seeds end with more rows, up to so many
    bint keep_longest  # on a mismatch, keep the rows from before it


cdef class Seeder:
    cdef StoredIndex stored
    cdef const Index* index
    cdef int8_t symbols[256]
    cdef int32_t chance_length  # a random string of this length is expected about once in the text
    cdef Vector seeds  # of Seed
    cdef Vector active  # of Seed*

    cdef int run(self, SeedRule rule) except -1 nogil


cdef inline Seed* seed_at(Seeder seeder, size_t number) noexcept nogil:
    return <Seed*>seeder.seeds.data + number


cdef inline int add_seed(Vector* seeds, const uint8_t* codes, int32_t limit, int32_t stop) except -1 nogil:
    cdef Seed* seed = <Seed*>append(seeds, sizeof(Seed))
    seed.codes = codes
    seed.limit = limit
    seed.start = seed.stop = stop
    return 0
