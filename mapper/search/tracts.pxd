"""Stretches of DNA that repeat a short unit, apart from a few breaks.

A piece is pure if it occurs in the unit repeated without end. A break ends a piece and skips one base, so
each edit adds at most one break, and taking every piece as far as it goes needs the fewest.
"""

from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from mapper.core.intrinsics cimport load_word, popcount
from mapper.index.lines cimport DNA_SYMBOLS
from mapper.search.compare cimport count_mismatches, mismatch_mask


cdef enum:
    LONGEST_UNIT = 8
    CORE = 12  # pure bases that tie a match to a run of the text; no fewer than LONGEST_UNIT
    MOST_BREAKS = 23
    BREAK_PRICE = 5  # bases that a tract must gain by crossing a break
    WORD = 8  # codes
    SIMPLE_WINDOW = 56
    SIMPLE_MISMATCHES = 4  # against itself, shifted; each error makes two

cdef struct Section:
    int32_t start
    int32_t stop

cdef struct Unit:
    uint32_t bases  # two bits each, the first lowest, in the rotation that makes the smallest number
    int32_t period
    uint32_t phases[DNA_SYMBOLS]  # for each symbol, a bit for each place of the unit that holds it

cdef struct Tract:  # of a pattern
    Unit unit
    int32_t start
    int32_t stop
    int32_t breaks
    int32_t cores  # that fit side by side: with fewer errors than that, one of them is intact

cdef struct Pattern:
    const uint8_t* codes
    const int8_t* symbols  # by code; negative unless the code is one base


cdef inline int32_t length_of(Section section) noexcept nogil:
    return section.stop - section.start


cdef inline int unit_symbol(const Unit* unit, int phase) noexcept nogil:
    return unit.bases >> 2 * (phase % unit.period) & 3


cdef inline uint32_t any_phase(const Unit* unit) noexcept nogil:
    return (1U << unit.period) - 1


cdef inline uint32_t next_phases(const Unit* unit, uint32_t phases, int symbol, int direction) noexcept nogil:
    """Where in the unit a pure piece may go on after this symbol: nowhere at a break."""
    phases &= unit.phases[symbol]
    if direction > 0:
        return (phases << 1 | phases >> (unit.period - 1)) & any_phase(unit)
    return (phases >> 1 | phases << (unit.period - 1)) & any_phase(unit)


cdef inline Unit unit_at(Pattern pattern, int32_t start, int period) noexcept nogil:
    cdef uint32_t bases = 0
    cdef Unit unit
    cdef int phase, _turn
    for phase in range(period):
        bases |= pattern.symbols[pattern.codes[start + phase]] << 2 * phase
    unit.bases, unit.period = bases, period
    for _turn in range(period):
        bases = bases >> 2 | (bases & 3) << 2 * (period - 1)
        unit.bases = min(unit.bases, bases)
    unit.phases[:] = [0, 0, 0, 0]
    for phase in range(period):
        unit.phases[unit_symbol(&unit, phase)] |= 1U << phase
    return unit


cdef inline bint repeats(Pattern pattern, int32_t position, int period) noexcept nogil:
    cdef uint8_t code = pattern.codes[position]
    return code == pattern.codes[position + period] and pattern.symbols[code] >= 0


cdef inline Section longest_run(Pattern pattern, Section within, int period) noexcept nogil:
    """Of the runs that a word at every few places betrays."""
    cdef Section longest = Section(0, 0)
    cdef int32_t start, position = within.start, last = within.stop - period
    while position + WORD <= last:
        if load_word(pattern.codes + position) == load_word(pattern.codes + position + period):
            start = position
            while start > within.start and repeats(pattern, start - 1, period):
                start -= 1
            while position < last and repeats(pattern, position, period):
                position += 1
            if position - start >= WORD and position + period - start > length_of(longest):
                longest = Section(start, position + period)
        position += WORD // 2
    return longest


cdef inline void grow_tract(Pattern pattern, Tract* tract, int32_t room, int direction) noexcept nogil:
    """Take in up to `room` bases beyond one end, which is a break, as far as they pay for their breaks."""
    cdef int32_t first = tract.stop if direction > 0 else tract.start - 1
    cdef int32_t distance, piece = 0, gain = 0, best_gain = 0, best_distance = 0
    cdef int32_t breaks = tract.breaks, cores = tract.cores
    cdef uint32_t phases = 0
    cdef int symbol
    for distance in range(room):
        symbol = pattern.symbols[pattern.codes[first + direction * distance]]
        phases = next_phases(&tract.unit, phases, symbol, direction) if symbol >= 0 else 0
        if phases == 0:
            phases, piece = any_phase(&tract.unit), 0
            breaks += 1
            gain -= BREAK_PRICE
            continue
        piece += 1
        gain += 1
        cores += piece % CORE == 0
        if gain > best_gain and breaks <= MOST_BREAKS:
            best_gain, best_distance, tract.breaks, tract.cores = gain, distance + 1, breaks, cores
    if direction > 0:
        tract.stop += best_distance
    else:
        tract.start -= best_distance


cdef inline bint find_tract(Pattern pattern, Section within, Tract* tract) noexcept nogil:
    """Around the longest run. Among equals the shortest unit wins."""
    cdef Section run, longest = Section(0, 0)
    cdef int period
    for period in range(1, LONGEST_UNIT + 1):
        run = longest_run(pattern, within, period)
        if length_of(run) > length_of(longest):
            longest = run
            tract.unit = unit_at(pattern, run.start, period)
    if length_of(longest) == 0:
        return False
    tract[0] = Tract(tract.unit, longest.start, longest.stop, 0, length_of(longest) // CORE)
    grow_tract(pattern, tract, tract.start - within.start, -1)
    grow_tract(pattern, tract, within.stop - tract.stop, 1)
    return True


cdef inline bint is_simple(const uint8_t* codes) noexcept nogil:
    """Whether the next SIMPLE_WINDOW codes, after the first few, repeat a unit but for about two errors."""
    cdef const uint8_t* compared = codes + LONGEST_UNIT
    cdef int period
    for period in range(1, LONGEST_UNIT + 1):
        if popcount(mismatch_mask(compared - period, compared)) > SIMPLE_MISMATCHES:  # as it mostly is
            continue
        if count_mismatches(compared - period, compared, SIMPLE_WINDOW - LONGEST_UNIT) <= SIMPLE_MISMATCHES:
            return True
    return False
