"""Exact seeds for the reads that have no hit or a doubtful one, searched and located as one batch."""

from libc.stdint cimport int32_t, uint64_t

from mapper.align.place cimport NO_HIT, Subject
from mapper.index.locate cimport locate_rows
from mapper.index.stored cimport StoredIndex
from mapper.native.sorting cimport sort_keys
from mapper.native.vector cimport append_word, release
from mapper.search.candidates cimport NOTE_BITS, candidate_key, sampled_row
from mapper.search.seeder cimport Seed, Seeder, SeedRule, add_seed
from mapper.search.tracts cimport SIMPLE_WINDOW, is_simple


cdef enum:
    SEED_BEYOND_CHANCE = 4  # bases
    MOST_SEEDS = 64  # on each strand of a long read
    STRIDE = 7
    SIMPLE_THINNING = 4  # in a simple repeat seeds grow long and mostly find shifts, so few are used
    LONGEST_SEED = 96
    FEW_ROWS = 12  # a seed grows until it has no more
    MOST_ROWS = 48  # of a seed that cannot grow further; more are sampled
    SAMPLED_ROWS = 12
    # Phred odds against a place that the seeds missed: if all were rare while still short, and if none was.
    UNIQUE_PRIOR = 60
    CROWDED_PRIOR = 15


cdef inline int32_t seed_length(Anchors anchors) noexcept nogil:
    return anchors.seeder.chance_length + SEED_BEYOND_CHANCE


cdef inline bint is_left_out(const Subject* subject, int strand, int32_t step, int32_t stop) noexcept nogil:
    return step % SIMPLE_THINNING and subject.query.length >= SIMPLE_WINDOW and (
        is_simple(subject.query.codes[strand] + max(0, stop - SIMPLE_WINDOW))
    )


cdef int add_seeds(Anchors anchors, Subject* subject) except -1 nogil:
    """Seeds end at even steps, from the shortest seed that starts the read to the read's end."""
    cdef int32_t room = subject.query.length - seed_length(anchors)
    cdef int32_t steps = min((room + STRIDE - 1) // STRIDE, MOST_SEEDS - 1), step, limit, stop
    cdef int strand
    if room < 0:
        return 0
    for strand in range(2):
        for step in range(steps + 1):
            stop = subject.query.length - (room * step // steps if step else 0)
            limit = stop if is_left_out(subject, strand, step, stop) else max(0, stop - LONGEST_SEED)
            add_seed(&anchors.seeder.seeds, subject.query.codes[strand], limit, stop)
    subject.anchor_count = 2 * (steps + 1)
    return 0


cdef int list_rows(Anchors anchors, const Subject* subject, const Seed* seed) except -1 nogil:
    cdef uint64_t number, size = seed.interval.size, count = size if size <= MOST_ROWS else SAMPLED_ROWS
    cdef uint64_t key = candidate_key(seed.codes != subject.query.codes[0], -seed.start, seed.start)
    for number in range(count):
        append_word(&anchors.keys, key)
        append_word(&anchors.rows, seed.interval.start + sampled_row(size, number, count, subject.query.hash))
    return 0


cdef inline bint is_echo(const Seed* seeds, size_t number) noexcept nogil:
    """Whether a frequent seed repeats an earlier one: in a tandem repeat it would only add shifts."""
    cdef const Seed* seed = &seeds[number]
    cdef size_t earlier
    for earlier in range(number if seed.interval.size > FEW_ROWS else 0):
        if seeds[earlier].codes == seed.codes and seeds[earlier].interval.start == seed.interval.start:
            return seeds[earlier].interval.size == seed.interval.size
    return False


cdef int list_anchors(Anchors anchors, Subject* subject, const Seed* seeds) except -1 nogil:
    """Trade the subject's count of seeds for its run of anchors, and judge what they may have missed."""
    cdef int32_t matching = 0, rare = 0
    cdef bint matches = False
    cdef const Seed* seed
    cdef size_t number
    subject.first_anchor = anchors.keys.count
    for number in range(subject.anchor_count):
        seed = &seeds[number]
        if seed.limit == seed.stop:  # left out: it would have matched if the one before it did
            matching += matches
            continue
        matches = seed.interval.size > 0 and seed.stop - seed.start >= seed_length(anchors)
        if matches:
            if not is_echo(seeds, number):
                list_rows(anchors, subject, seed)
            matching += 1
            rare += seed.interval.size <= MOST_ROWS and seed.stop - seed.start <= 2 * seed_length(anchors)
    subject.anchor_count = anchors.keys.count - subject.first_anchor
    if subject.best_errors == NO_HIT:
        subject.unlisted_prior = CROWDED_PRIOR + (UNIQUE_PRIOR - CROWDED_PRIOR) * rare // max(1, matching)
    return 0


cdef int locate_anchors(Anchors anchors, const Subject* subjects, size_t count) except -1 nogil:
    cdef uint64_t* keys = <uint64_t*>anchors.keys.data
    cdef uint64_t* rows = <uint64_t*>anchors.rows.data
    cdef size_t number
    locate_rows(anchors.index, rows, anchors.rows.count)
    for number in range(anchors.keys.count):
        keys[number] += rows[number] << NOTE_BITS
    for number in range(count):
        if subjects[number].anchor_count:
            sort_keys(keys + subjects[number].first_anchor, subjects[number].anchor_count, &anchors.rows)
    return 0


cdef class Anchors:
    def __cinit__(self, StoredIndex stored not None):
        self.index = &stored.view
        self.seeder = Seeder(stored)

    def __dealloc__(self):
        release(&self.keys)
        release(&self.rows)

    cdef int find(self, Subject* subjects, size_t count) except -1 nogil:
        cdef size_t number, seed_count, first_seed = 0
        self.seeder.seeds.count = self.keys.count = self.rows.count = 0
        for number in range(count):
            if subjects[number].needs_seeds:
                add_seeds(self, &subjects[number])
        self.seeder.run(SeedRule(seed_length(self), FEW_ROWS, MOST_ROWS, True))
        for number in range(count):
            seed_count = subjects[number].anchor_count
            if seed_count:
                list_anchors(self, &subjects[number], <Seed*>self.seeder.seeds.data + first_seed)
                first_seed += seed_count
        return locate_anchors(self, subjects, count)
