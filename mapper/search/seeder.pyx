"""Exact backward search of many short stretches in lock-step, so that their cache misses overlap."""

from libc.stdint cimport int8_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport release
from mapper.index.cursor cimport prefetch_interval, prefetch_kmer
from mapper.index.mirror cimport has_mirror
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport symbol_code
from mapper.index.view cimport Index


cdef enum:
    MOST_ACTIVE = 512  # seeds, which then stay in the cache

MIRRORED_VARIETY = 2.63  # two bases of a mirrored index agree once in so many times: half of all are C


cdef size_t advance_all(
    const Index* index, const int8_t* symbols, Seed** active, size_t count, SeedRule rule
) noexcept nogil:
    """One step for every active seed. Those that go on move to the front; return their number."""
    cdef size_t number, ahead, kept = 0
    cdef Seed* seed
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prefetch_interval(index, active[ahead].interval)
        seed = active[kept] = active[number]
        kept += advance(index, symbols, seed, rule)
    return kept


cdef size_t look_up_kmers(
    const Index* index, const int8_t* symbols, Seed* seeds, size_t count, SeedRule rule, Seed** active
) noexcept nogil:
    """Give every seed its first interval. List those that go on, and return their number."""
    cdef size_t number, ahead, unsearched = 0, kept = 0
    cdef Seed* seed
    for number in range(count):
        active[unsearched] = &seeds[number]
        unsearched += seeds[number].interval.size != 0
    for number in range(unsearched):
        encode_kmer(index, symbols, active[number])
    for number in range(unsearched):
        for ahead in range(burst_start(number), burst_stop(number, unsearched)):
            prefetch_kmer(index, active[ahead].interval.start)
        seed = active[kept] = active[number]
        kept += look_up(index, seed, rule)
    return kept


cdef int symbol_matching(const Index* index, int code) noexcept nogil:
    cdef int symbol, found = NO_SYMBOL
    for symbol in range(index.symbol_count):
        if symbol_code(index, symbol) & ~code == 0:
            found = symbol if found == NO_SYMBOL else SEVERAL_SYMBOLS
    return found


cdef class Seeder:
    """Fills in the intervals of the seeds that its owner has added."""

    def __cinit__(self, StoredIndex stored not None):
        cdef int code
        self.stored = stored
        self.index = &stored.view
        for code in range(256):
            self.symbols[code] = symbol_matching(self.index, code)
        strings = 1
        while strings < self.index.indexed_length:
            strings *= MIRRORED_VARIETY if has_mirror(self.index) else self.index.symbol_count
            self.chance_length += 1

    def __dealloc__(self):
        release(&self.seeds)

    cdef int run(self, SeedRule rule) except -1 nogil:
        cdef Seed* active[MOST_ACTIVE]
        cdef size_t new, taken = 0, count = 0
        while count or taken < self.seeds.count:
            new = min(self.seeds.count - taken, MOST_ACTIVE - count)
            count += look_up_kmers(self.index, self.symbols, seed_at(self, taken), new, rule, active + count)
            taken += new
            count = advance_all(self.index, self.symbols, active, count, rule)
        return 0
