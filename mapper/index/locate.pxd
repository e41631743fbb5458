"""From rows of the forward index to positions in the text."""

from libc.stdint cimport uint8_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport multiply_high, popcount, trailing_zeros
from mapper.index.bits cimport Numbers, number_at, prefetch_numbers, scramble, usually
from mapper.index.cursor cimport Interval
from mapper.index.dictionary cimport ANY_SYMBOL, Dictionary, prefetch_rank, rank_at, symbol_at
from mapper.index.view cimport Index, Samples


cdef enum:
    LOCATE_BATCH = 256


cdef inline Samples samples_in(uint8_t* data, uint64_t width, uint64_t spacing) noexcept nogil:
    return Samples(Numbers(data, width), spacing, trailing_zeros(spacing) if popcount(spacing) == 1 else -1)


cdef inline uint64_t group_of(const Samples* samples, uint64_t row) noexcept nogil:
    if usually(samples.shift >= 0):
        return row >> samples.shift
    return row // samples.spacing


cdef inline bint is_sampled(const Samples* samples, uint64_t row, uint64_t group) noexcept nogil:
    """A hash picks each group's row: with every Nth row, a text of N exact copies has samples in only one."""
    return row == group * samples.spacing + multiply_high(scramble(group), samples.spacing)


cdef inline void step_rows(
    const Index* index, uint64_t* rows, const uint8_t* places, size_t count
) noexcept nogil:
    cdef const Dictionary* dictionary = &index.dictionaries[0]
    cdef size_t turn, ahead
    cdef uint64_t row
    for turn in range(count):
        for ahead in range(burst_start(turn), burst_stop(turn, count)):
            prefetch_rank(dictionary, rows[places[ahead]], ANY_SYMBOL)
        row = rows[places[turn]]
        rows[places[turn]] = rank_at(dictionary, row, symbol_at(dictionary, row)).row


cdef inline void locate_batch(const Index* index, uint64_t* rows, size_t count) noexcept nogil:
    """Walk all rows back in step. Each round sorts them, without a branch, into sampled and walking."""
    cdef const Samples* samples = &index.samples
    cdef uint8_t walking[LOCATE_BATCH]
    cdef uint8_t sampled[LOCATE_BATCH]
    cdef uint64_t distances[LOCATE_BATCH]
    cdef size_t sampled_count = 0, kept, turn, place
    cdef uint64_t row, group, steps = 0
    cdef bint arrived
    for turn in range(count):
        walking[turn] = turn
    while count:
        kept = 0
        for turn in range(count):
            place = walking[turn]
            row = rows[place]
            if not usually(row != index.dictionaries[0].sentinel_row):
                rows[place] = steps
                continue
            arrived = is_sampled(samples, row, group_of(samples, row))
            walking[kept] = sampled[sampled_count] = place
            distances[place] = steps
            sampled_count += arrived
            kept += 1 - arrived
        count = kept
        step_rows(index, rows, walking, count)
        steps += 1
    for turn in range(sampled_count):
        group = rows[sampled[turn]] = group_of(samples, rows[sampled[turn]])
        prefetch_numbers(&samples.positions, group, group)
    for turn in range(sampled_count):
        place = sampled[turn]
        rows[place] = number_at(&samples.positions, rows[place]) + distances[place]


cdef inline size_t take_positions(const Index* index, Interval* interval, uint64_t* positions) noexcept nogil:
    """Locate up to LOCATE_BATCH rows, take them off the interval, and return their number."""
    cdef size_t number, count = min(interval.size, <uint64_t>LOCATE_BATCH)
    for number in range(count):
        positions[number] = interval.start + number
    locate_batch(index, positions, count)
    interval.start += count
    interval.size -= count
    return count


cdef inline void locate_rows(const Index* index, uint64_t* rows, size_t count) noexcept nogil:
    """Replace each row by the position of its suffix."""
    cdef size_t done = 0
    while done < count:
        locate_batch(index, rows + done, min(count - done, <size_t>LOCATE_BATCH))
        done += LOCATE_BATCH
