"""The steps of one seed's exact backward search. Each tells whether the seed goes on."""

from libc.stdint cimport int8_t, int32_t, uint64_t

from mapper.index.cursor cimport Interval, kmer_interval, step_back, whole_interval
from mapper.index.view cimport Index
from mapper.search.seeder cimport NO_SYMBOL, Seed, SeedRule


cdef enum:
    STEPS_PER_ROW = 4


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


cdef inline bint look_up(const Index* index, Seed* seed, SeedRule rule) noexcept nogil:
    """The first step, after `encode_kmer`."""
    if seed.start < seed.stop:
        seed.interval = kmer_interval(index, seed.interval.start)
    else:
        seed.interval = whole_interval(index)
    return goes_on(seed, rule)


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
