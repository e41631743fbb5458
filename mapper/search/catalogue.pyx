"""Where the text repeats a short unit at length. A unit's runs are catalogued when first asked for.

A run is a pure piece of the text that holds a core and cannot be made longer. Its reach, for a number of
breaks, is the longest stretch around it that has no more. A catalogue depends on the text and the unit alone,
so no answer depends on which thread made it, or when.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memmove

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport load_shared, share_first
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport Vector, allocate_zeros, append_word, release, trim, words_of
from mapper.index.bits cimport low_bits
from mapper.index.cursor cimport Interval, step_back, whole_interval
from mapper.index.lines cimport DNA_SYMBOLS
from mapper.index.locate cimport LOCATE_BATCH, take_positions
from mapper.index.mirror cimport indexed_symbol, true_start
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text
from mapper.index.view cimport Index
from mapper.search.tracts cimport CORE, LONGEST_UNIT, MOST_BREAKS, Unit, any_phase, next_phases, unit_symbol


cdef enum:
    START_BITS = 48
    LONGEST_REACH = 0xFFFF  # more than any tract's length
    COMMON_REACH = 30
    COMMON_REACH_PER_BREAK = 3
    MOST_RUNS = 1 << 14  # in a ranking; the floor rises to keep it so
    UNIT_SLOTS = 2 << 2 * LONGEST_UNIT  # a unit's bases, below a bit that marks their end
    PREFETCHED_BASES = 128
    BREAK_COUNTS = MOST_BREAKS + 1

cdef struct Extents:  # of the longest stretches around a run, by their breaks on that side
    int64_t starts[MOST_BREAKS + 1]
    int64_t stops[MOST_BREAKS + 1]


cdef inline int common_reach(int breaks) noexcept nogil:
    """Runs that reach no further are so many that listing them would save nothing."""
    return COMMON_REACH + COMMON_REACH_PER_BREAK * breaks


cdef void learn_unit(Catalogue* catalogue) noexcept nogil:
    cdef const Unit* unit = &catalogue.unit
    cdef uint32_t phases
    cdef int symbol, is_forward
    for is_forward in range(2):
        for phases in range(any_phase(unit) + 1):
            for symbol in range(DNA_SYMBOLS):
                catalogue.moves[is_forward][phases][symbol] = next_phases(
                    unit, phases or any_phase(unit), symbol, 1 if is_forward else -1
                )


cdef inline void find_breaks(
    const Index* index, const Catalogue* catalogue, int64_t position, int direction, int count, int64_t* found
) noexcept nogil:
    """The next breaks from a position on. The text's end stands for any that are lacking."""
    cdef Index view = index[0]  # which `found` cannot overwrite, so its fields stay in registers
    cdef int64_t end = index.indexed_length if direction > 0 else -1
    cdef size_t number = 0, phases = 0
    while number < <size_t>count and position != end:
        phases = catalogue.moves[direction > 0][phases][indexed_symbol(&view, position)]
        found[number] = position
        number += phases == 0
        position += direction
    while number < <size_t>count:
        found[number] = end
        number += 1


cdef inline void measure(
    const Index* index, const Catalogue* catalogue, int64_t start, int breaks, Extents* extents
) noexcept nogil:
    cdef int number
    find_breaks(index, catalogue, start, 1, breaks + 1, extents.stops)
    find_breaks(index, catalogue, max(start - 2, -1), -1, breaks, extents.starts + 1)
    extents.starts[0] = start
    for number in range(1, breaks + 1):
        extents.starts[number] += 1


cdef inline void prefetch_run(const Index* index, int64_t start) noexcept nogil:
    prefetch_text(index, true_start(index, start, 1) - PREFETCHED_BASES // 2, PREFETCHED_BASES)


cdef int keep_longest(Ranking* ranking, Vector* scratch) except -1 nogil:
    cdef uint64_t* keys = words_of(&ranking.keys)
    cdef size_t surplus = ranking.keys.count - min(ranking.keys.count, <size_t>MOST_RUNS)
    sort_keys(keys, ranking.keys.count, scratch)
    if surplus:
        ranking.floor = keys[surplus - 1] >> START_BITS
        ranking.keys.count = MOST_RUNS
        memmove(keys, keys + surplus, MOST_RUNS * sizeof(uint64_t))
    return 0


cdef inline void find_reaches(const Extents* extents, int32_t* reaches) noexcept nogil:
    """For each number of breaks, on whichever sides they lie. Whole rows are taken, so that it vectorises."""
    cdef int32_t room[2 * BREAK_COUNTS]
    cdef int32_t* after = room + BREAK_COUNTS  # by the breaks to the right; fewer than none never win
    cdef int32_t before
    cdef int breaks, left
    for breaks in range(MOST_BREAKS + 1):
        reaches[breaks], room[breaks] = 0, -LONGEST_REACH
        after[breaks] = min(extents.stops[breaks] - extents.starts[0], <int64_t>LONGEST_REACH)
    for left in range(MOST_BREAKS + 1):
        before = min(extents.starts[0] - extents.starts[left], <int64_t>LONGEST_REACH)
        for breaks in range(MOST_BREAKS + 1):
            reaches[breaks] = max(reaches[breaks], before + (after - left)[breaks])


cdef int add_run(Cataloguer self, Catalogue* catalogue, int64_t start) except -1 nogil:
    cdef int32_t reaches[MOST_BREAKS + 1]
    cdef Extents extents
    cdef Ranking* ranking
    cdef uint64_t reach
    cdef int breaks
    measure(self.index, catalogue, start, MOST_BREAKS, &extents)
    find_reaches(&extents, reaches)
    for breaks in range(MOST_BREAKS + 1):
        ranking = &catalogue.rankings[breaks]
        if reaches[breaks] > ranking.floor:
            reach = min(reaches[breaks], <int32_t>LONGEST_REACH)
            append_word(&ranking.keys, reach << START_BITS | start)
            if ranking.keys.count == 2 * MOST_RUNS:
                keep_longest(ranking, &self.scratch)
    return 0


cdef int add_runs_after(Cataloguer self, Catalogue* catalogue, Interval interval) except -1 nogil:
    """The rows are those of the base before each run."""
    cdef uint64_t rows[LOCATE_BATCH]
    cdef uint64_t number, ahead, count
    while interval.size:
        count = take_positions(self.index, &interval, rows)
        for number in range(count):
            for ahead in range(burst_start(number), burst_stop(number, count)):
                prefetch_run(self.index, rows[ahead])
            add_run(self, catalogue, rows[number] + 1)
    return 0


cdef int list_runs(Cataloguer self, Catalogue* catalogue) except -1 nogil:
    """A run starts with the text, or where a core follows a base that does not continue it."""
    cdef const Unit* unit = &catalogue.unit
    cdef Interval core
    cdef int phase, offset, symbol
    add_run(self, catalogue, 0)
    for phase in range(unit.period):
        core = whole_interval(self.index)
        for offset in range(CORE, 0, -1):
            core = step_back(self.index, core, unit_symbol(unit, phase + offset))
        for symbol in range(DNA_SYMBOLS):
            if symbol != unit_symbol(unit, phase):
                add_runs_after(self, catalogue, step_back(self.index, core, symbol))
    return 0


cdef int fill_catalogue(Cataloguer self, Catalogue* catalogue) except -1 nogil:
    cdef int breaks
    for breaks in range(MOST_BREAKS + 1):
        catalogue.rankings[breaks].floor = common_reach(breaks)
    learn_unit(catalogue)
    list_runs(self, catalogue)
    for breaks in range(MOST_BREAKS + 1):
        keep_longest(&catalogue.rankings[breaks], &self.scratch)
        trim(&catalogue.rankings[breaks].keys, sizeof(uint64_t))
    return 0


cdef void discard(Catalogue* catalogue) noexcept nogil:
    cdef int breaks
    if catalogue != NULL:
        for breaks in range(MOST_BREAKS + 1):
            release(&catalogue.rankings[breaks].keys)
        free(catalogue)


cdef inline void** slot_of(Cataloguer self, const Unit* unit) noexcept nogil:
    return &self.catalogues.slots[1 << 2 * unit.period | unit.bases]


cdef const Catalogue* catalogue_of(Cataloguer self, const Unit* unit) except NULL nogil:
    """No thread waits for another. If several make the same catalogue at once, the first to finish counts."""
    cdef void** slot = slot_of(self, unit)
    if load_shared(slot) == NULL:
        discard(self.draft)
        self.draft = NULL
        self.draft = <Catalogue*>allocate_zeros(sizeof(Catalogue))
        self.draft.unit = unit[0]
        fill_catalogue(self, self.draft)
        if share_first(slot, self.draft):
            self.draft = NULL
    return <Catalogue*>load_shared(slot)


cdef class Catalogues:
    """The catalogues of one index. They never change, and stay for as long as it is open."""

    def __cinit__(self):
        self.slots = <void**>allocate_zeros(UNIT_SLOTS * sizeof(void*))

    def __dealloc__(self):
        if self.slots != NULL:
            for slot in range(UNIT_SLOTS):
                discard(<Catalogue*>self.slots[slot])
        free(self.slots)


cdef class Cataloguer:
    """One thread's way to the catalogues. The text must be packed; its stand-ins can only add to the runs."""

    def __cinit__(self, StoredIndex stored not None):
        self.stored = stored
        self.index = &stored.view
        if stored.catalogues is None:
            stored.catalogues = Catalogues()
        self.catalogues = stored.catalogues

    def __dealloc__(self):
        discard(self.draft)
        release(&self.scratch)

    cdef int find_runs(self, Wanted wanted, const uint64_t** runs) except -2 nogil:
        """Point at the runs that reach far enough and return their number, or else UNKNOWN."""
        if wanted.breaks > MOST_BREAKS or wanted.length <= common_reach(wanted.breaks):
            return UNKNOWN
        cdef const Ranking* ranking = &catalogue_of(self, wanted.unit).rankings[wanted.breaks]
        cdef const uint64_t* keys = words_of(&ranking.keys)
        if wanted.length <= ranking.floor:
            return UNKNOWN
        cdef size_t first = first_from(keys, ranking.keys.count, <uint64_t>wanted.length << START_BITS)
        runs[0] = keys + first
        return ranking.keys.count - first

    cdef Starts starts_at(self, Wanted wanted, const uint64_t* runs, int number, int count) noexcept nogil:
        """For one of the runs found."""
        cdef Starts starts = Starts(self.index.indexed_length, -1)
        cdef Extents extents
        cdef int64_t last
        cdef int left
        cdef size_t ahead
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prefetch_run(self.index, runs[ahead] & low_bits(START_BITS))
        cdef const Catalogue* catalogue = <Catalogue*>load_shared(slot_of(self, wanted.unit))
        measure(self.index, catalogue, runs[number] & low_bits(START_BITS), wanted.breaks, &extents)
        for left in range(wanted.breaks + 1):
            last = extents.stops[wanted.breaks - left] - wanted.length
            if last >= extents.starts[left]:
                starts = Starts(min(starts.first, extents.starts[left]), max(starts.last, last))
        return starts
