"""Exact backward search of many short stretches in lock-step, so that their cache misses overlap."""

from libc.stdint cimport int8_t, int32_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport release, reserve
from mapper.index.cursor cimport (
    Interval, kmer_interval, prefetch_interval, prefetch_kmer, step_back, whole_interval,
)
from mapper.index.mirror cimport has_mirror
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport symbol_code
from mapper.index.view cimport Index


cdef enum:
    STEPS_PER_ROW = 4
    ACTIVE_SEEDS = 384  # enough to hide memory latency, and few enough to stay in the nearest caches

MIRRORED_VARIETY = 2.63  # two bases of a mirrored index agree once in so many times: half of all are C


cdef inline void encode_kmer(const Index* index, const int8_t* symbols, Seed* seed) noexcept nogil:
    """Take the seed's last k symbols at once if it has them, leaving their code in the interval."""
    cdef int32_t position, start = seed.stop - index.kmer_length
    cdef uint64_t code = 0
    cdef int symbol, flags = 0
    seed.interval.start = 0
    if start < seed.limit:
        return
    for position in range(start, seed.stop):
        symbol = symbols[seed.codes[position]]
        flags |= symbol
        code = code * index.symbol_count + symbol
    if flags >= 0:
        seed.start = start
        seed.interval.start = code


cdef inline bint goes_on(const Seed* seed, SeedRule rule) noexcept nogil:
    """Beyond `enough` symbols, a seed may end with one more row for every STEPS_PER_ROW that it has grown."""
    cdef int32_t surplus = seed.stop - seed.start - rule.enough
    cdef uint64_t few_rows = min(rule.few_rows + surplus // STEPS_PER_ROW, rule.most_rows)
    return (seed.interval.size > (few_rows if surplus >= 0 else 0)) & (seed.start > seed.limit)


cdef inline bint advance(const Index* index, const int8_t* symbols, Seed* seed, SeedRule rule) noexcept nogil:
    cdef int symbol = symbols[seed.codes[seed.start - 1]]
    cdef Interval interval
    if symbol < 0:
        if symbol == NO_SYMBOL and not rule.keep_longest:
            seed.interval.size = 0
            seed.start -= 1
        return False
    interval = step_back(index, seed.interval, symbol)
    if rule.keep_longest and interval.size == 0:
        return False
    seed.interval = interval
    seed.start -= 1
    return goes_on(seed, rule)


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
    cdef size_t number, ahead, kept = 0
    cdef Seed* seed
    for number in range(count):
        encode_kmer(index, symbols, &seeds[number])
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prefetch_kmer(index, seeds[ahead].interval.start)
        seed = active[kept] = &seeds[number]
        if seed.start < seed.stop:
            seed.interval = kmer_interval(index, seed.interval.start)
        else:
            seed.interval = whole_interval(index)
        kept += goes_on(seed, rule)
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
        release(&self.active)

    cdef int run(self, SeedRule rule) except -1 nogil:
        cdef Seed** active = <Seed**>reserve(&self.active, ACTIVE_SEEDS * sizeof(Seed*))
        cdef size_t new, begun = 0, count = 0
        while count or begun < self.seeds.count:
            new = min(ACTIVE_SEEDS - count, self.seeds.count - begun)
            count += look_up_kmers(self.index, self.symbols, seed_at(self, begun), new, rule, active + count)
            begun += new
            count = advance_all(self.index, self.symbols, active, count, rule)
        return 0
