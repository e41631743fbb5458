"""Exact seeds for the reads that have no hit or a doubtful one, searched and located as one batch."""

from libc.stdint cimport int32_t, uint64_t

from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport Vector, append_word, release, words_of
from mapper.index.locate cimport locate_rows
from mapper.index.mirror cimport has_mirror, is_mirrored
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.diagonals cimport NOTE_BITS, diagonal_key, diagonal_of, mirror_image, note_of, sampled_row
from mapper.search.query cimport REVERSE, is_sought, sought_strands
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed
from mapper.search.tracts cimport SIMPLE_WINDOW, is_simple, length_of


cdef enum:
    SEED_BEYOND_CHANCE = 4  # bases
    MOST_SEEDS = 64  # on each strand of a long read
    STRIDE = 7
    SIMPLE_THINNING = 4  # in a simple repeat seeds grow long and mostly find shifts, so few are used
    LONGEST_SEED = 96
    FEW_ROWS = 8  # a seed grows until it has no more
    MOST_ROWS = 48  # of a seed that cannot grow further; more are sampled
    SAMPLED_ROWS = 8
    # Phred odds against a locus that the seeds missed: if all were rare while still short, and if none was.
    UNIQUE_PRIOR = 60
    CROWDED_PRIOR = 15


cdef inline int32_t seed_length(Anchors anchors) noexcept nogil:
    return anchors.seeder.chance_length + SEED_BEYOND_CHANCE


cdef inline bint is_left_out(const ReadState* state, int strand, int32_t step, int32_t stop) noexcept nogil:
    return step % SIMPLE_THINNING and state.query.length >= SIMPLE_WINDOW and (
        is_simple(state.query.codes[strand] + max(0, stop - SIMPLE_WINDOW))
    )


cdef int add_seeds(Anchors anchors, ReadState* state) except -1 nogil:
    """Seeds end at even steps, from the shortest that starts the unexplained bases to their end."""
    cdef int32_t room = length_of(state.unexplained) - seed_length(anchors)
    cdef int32_t shortest = state.scoring.min_score // state.scoring.match  # such a match must hold a seed
    cdef int32_t stride = min(max(shortest - seed_length(anchors) + 1, 1), <int32_t>STRIDE)
    cdef int32_t steps = min((room + stride - 1) // stride, MOST_SEEDS - 1), step, limit, stop, end
    cdef int strand
    if room < 0:
        return 0
    for strand in range(state.query.strands):
        if not is_sought(&state.query, strand):
            continue
        end = state.query.length - state.unexplained.start if strand & REVERSE else state.unexplained.stop
        for step in range(steps + 1):
            stop = end - (room * step // steps if step else 0)
            limit = stop if is_left_out(state, strand, step, stop) else max(0, stop - LONGEST_SEED)
            add_seed(&anchors.seeder.seeds, state.query.codes[strand], limit, stop)
    state.seed_count = sought_strands(&state.query) * (steps + 1)
    return 0


cdef int list_rows(Anchors anchors, const ReadState* state, const Seed* seed) except -1 nogil:
    cdef uint64_t number, size = seed.interval.size, count = size if size <= MOST_ROWS else SAMPLED_ROWS
    cdef int strand = 0
    while seed.codes != state.query.codes[strand]:
        strand += 1
    cdef uint64_t key = diagonal_key(strand, -seed.start, seed.start)
    for number in range(count):
        append_word(anchors.keys, key)
        append_word(&anchors.rows, seed.interval.start + sampled_row(size, number, count, state.query.hash))
    return 0


cdef inline bint is_echo(const Seed* seeds, size_t number) noexcept nogil:
    """Whether a frequent seed repeats an earlier one: in a tandem repeat it would only add shifts."""
    cdef const Seed* seed = &seeds[number]
    cdef size_t earlier
    if seed.interval.size <= FEW_ROWS:
        return False
    for earlier in range(number):
        if seeds[earlier].codes == seed.codes and seeds[earlier].interval.start == seed.interval.start:
            return seeds[earlier].interval.size == seed.interval.size
    return False


cdef int list_anchors(Anchors anchors, ReadState* state, const Seed* seeds) except -1 nogil:
    """Give the read the anchors of its seeds, and judge what they may have missed."""
    cdef int32_t matching = 0, rare = 0
    cdef bint matches = False
    cdef const Seed* seed
    cdef size_t number
    state.first_anchor = anchors.keys.count
    for number in range(state.seed_count):
        seed = &seeds[number]
        if seed.limit == seed.stop:  # left out: it would have matched if the one before it did
            matching += matches
            continue
        matches = seed.interval.size > 0 and seed.stop - seed.start >= seed_length(anchors)
        if matches:
            if not is_echo(seeds, number):
                list_rows(anchors, state, seed)
            matching += 1
            rare += seed.interval.size <= MOST_ROWS and seed.stop - seed.start <= 2 * seed_length(anchors)
    if state.beside_mate:  # its key is whole already, and the sentinel's row is at position 0
        append_word(anchors.keys, state.beside_mate)
        append_word(&anchors.rows, anchors.index.dictionaries[0].sentinel_row)
    state.anchor_count = anchors.keys.count - state.first_anchor
    if state.best_errors == NO_HIT and (matching or not state.beside_mate):
        state.unlisted_prior = CROWDED_PRIOR + (UNIQUE_PRIOR - CROWDED_PRIOR) * rare // max(1, matching)
    return 0


cdef void undo_mirroring(Anchors anchors, const ReadState* state, uint64_t* keys) noexcept nogil:
    cdef int32_t start, length = state.query.length
    cdef size_t number
    for number in range(state.anchor_count):
        start = note_of(keys[number])
        if is_mirrored(anchors.index, diagonal_of(keys[number]) + start):
            keys[number] = mirror_image(anchors.index, keys[number], length, length - 1 - start)


cdef int locate_anchors(Anchors anchors, const ReadState* states, size_t count) except -1 nogil:
    cdef uint64_t* keys = words_of(anchors.keys)
    cdef uint64_t* rows = words_of(&anchors.rows)
    cdef size_t number
    locate_rows(anchors.index, rows, anchors.rows.count)
    for number in range(anchors.keys.count):
        keys[number] += rows[number] << NOTE_BITS
    for number in range(count):
        if states[number].anchor_count:
            if has_mirror(anchors.index):
                undo_mirroring(anchors, &states[number], keys + states[number].first_anchor)
            sort_keys(keys + states[number].first_anchor, states[number].anchor_count, &anchors.rows)
    return 0


cdef class Anchors(Stage):
    cdef const Index* index
    cdef Seeder seeder
    cdef Vector* keys  # the slice's anchors
    cdef Vector rows

    def __cinit__(self, StoredIndex stored not None):
        self.index = &stored.view
        self.seeder = Seeder(stored)

    def __dealloc__(self):
        release(&self.rows)

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number
        self.keys = &reads.anchors
        self.seeder.seeds.count = self.keys.count = self.rows.count = 0
        for number in range(reads.count):
            if reads.states[number].unexplained.stop:
                add_seeds(self, &reads.states[number])
        self.seeder.run(SeedRule(seed_length(self), FEW_ROWS, MOST_ROWS, True))
        cdef const Seed* seeds = <Seed*>self.seeder.seeds.data
        for number in range(reads.count):
            if reads.states[number].seed_count:
                list_anchors(self, &reads.states[number], seeds)
                seeds += reads.states[number].seed_count
        return locate_anchors(self, reads.states, reads.count)
