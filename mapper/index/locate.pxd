"""From rows of the forward index to positions in the text."""

from libc.stdint cimport uint8_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport multiply_high, popcount, trailing_zeros, usually
from mapper.index.bits cimport Numbers, number_at, prefetch_numbers, scramble
from mapper.index.cursor cimport Interval
from mapper.index.dictionary cimport ANY_SYMBOL, Dictionary, has_lines, prefetch_rank, rank_at, symbol_at
from mapper.index.lines cimport line_symbol
from mapper.index.view cimport Index, Samples


cdef enum:
    LOCATE_BATCH = 512

cdef struct Walk:  # from a row back to a sampled one
    uint64_t row
    uint64_t* position  # counts the steps, and in the end gains the sample


cdef inline Samples samples_in(uint8_t* data, uint64_t width, uint64_t spacing) noexcept nogil:
    return Samples(Numbers(data, width), spacing, trailing_zeros(spacing) if popcount(spacing) == 1 else -1)


cdef inline uint64_t group_of(const Samples* samples, uint64_t row) noexcept nogil:
    if usually(samples.shift >= 0):
        return row >> samples.shift
    return row // samples.spacing


cdef inline bint is_sampled(const Samples* samples, uint64_t row, uint64_t group) noexcept nogil:
    """A hash picks each group's row: with every Nth row, a text of N exact copies has samples in only one."""
    return row == group * samples.spacing + multiply_high(scramble(group), samples.spacing)


cdef inline uint64_t previous_row(const Dictionary* dictionary, uint64_t row) noexcept nogil:
    """That of the suffix one symbol longer."""
    if has_lines(dictionary):  # asked once, so that symbol and rank share their work
        return rank_at(dictionary, row, line_symbol(&dictionary.lines, row)).row
    return rank_at(dictionary, row, symbol_at(dictionary, row)).row


cdef inline void step_walks(const Dictionary* dictionary, Walk* walks, size_t count) noexcept nogil:
    cdef size_t number, ahead
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prefetch_rank(dictionary, walks[ahead].row, ANY_SYMBOL)
        walks[number].row = previous_row(dictionary, walks[number].row)
        walks[number].position[0] += 1


cdef inline void add_samples(const Samples* samples, const Walk* walks, size_t count) noexcept nogil:
    cdef Samples copy = samples[0]  # which no position can overwrite, so it stays in registers
    cdef size_t number, ahead
    cdef uint64_t group
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            group = group_of(&copy, walks[ahead].row)
            prefetch_numbers(&copy.positions, group, group)
        walks[number].position[0] += number_at(&copy.positions, group_of(&copy, walks[number].row))


cdef inline size_t finish_walks(const Index* index, Walk* walks, size_t count) noexcept nogil:
    """Those at a sample or at the text's start. The others move to the front; return their number."""
    cdef Samples samples = index.samples
    cdef uint64_t sentinel_row = index.dictionaries[0].sentinel_row
    cdef Walk arrived[LOCATE_BATCH]
    cdef size_t number, kept = 0, arrived_count = 0
    cdef bint has_arrived
    cdef Walk walk
    for number in range(count):
        walk = walks[number]
        if usually(walk.row != sentinel_row):
            has_arrived = is_sampled(&samples, walk.row, group_of(&samples, walk.row))
            walks[kept] = arrived[arrived_count] = walk
            arrived_count += has_arrived
            kept += 1 - has_arrived
    add_samples(&samples, arrived, arrived_count)
    return kept


cdef inline void locate_rows(const Index* index, uint64_t* rows, size_t count) noexcept nogil:
    """Replace each row by the position of its suffix. Many walk back in step, and new ones fill the gaps."""
    cdef Walk walks[LOCATE_BATCH]
    cdef size_t taken = 0, walking = 0
    while walking or taken < count:
        while walking < LOCATE_BATCH and taken < count:
            walks[walking].row, walks[walking].position = rows[taken], &rows[taken]
            rows[taken] = 0
            walking += 1
            taken += 1
        walking = finish_walks(index, walks, walking)
        step_walks(&index.dictionaries[0], walks, walking)


cdef inline size_t take_positions(const Index* index, Interval* interval, uint64_t* positions) noexcept nogil:
    """Locate up to LOCATE_BATCH rows, take them off the interval, and return their number."""
    cdef size_t number, count = min(interval.size, <uint64_t>LOCATE_BATCH)
    for number in range(count):
        positions[number] = interval.start + number
    locate_rows(index, positions, count)
    interval.start += count
    interval.size -= count
    return count
