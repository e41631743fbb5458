"""Seeds for the reads that have no hit, or a doubtful one."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.align.complexity cimport Complexity, simple_bases
from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.align.seed cimport Seeding, is_match, match_length, strand_of_seed
from mapper.align.slice cimport Slice
from mapper.core.vector cimport append_word, release
from mapper.index.cursor cimport text_start
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport REVERSE, is_sought
from mapper.search.seeder cimport Seed, SeedRule, add_seed
from mapper.search.tracts cimport SIMPLE_WINDOW, is_simple, length_of


cdef enum:
    SEED_BEYOND_CHANCE = 4  # bases
    MOST_SEEDS = 64  # on each strand of a long read
    STRIDE = 7
    HIT_THINNING = 2  # a locus that beats a hit has long matches, so fewer seeds find it
    SIMPLE_THINNING = 4  # in a simple repeat seeds grow long and mostly find shifts, so few are used
    LONGEST_SEED = 96
    UNBOUNDED_SEEDS = 4  # one in so many may grow beyond that, to tell near-identical copies apart
    FEW_ROWS = 8  # a seed grows until it has no more
    MOST_ROWS = 48  # of a seed that cannot grow further; more are sampled
    SAMPLED_ROWS = 8
    MOST_COPIES = 1 << 12  # of the one frequent seed that is not sampled
    FAMILY_SEED_LENGTHS = 3  # that one is longer than so many of the shortest
    # Phred odds against a locus that the seeds missed: if all were rare while still short, and if none was.
    RARE_SEEDS_PRIOR = 60
    FREQUENT_SEEDS_PRIOR = 15


cdef inline int32_t limit_of(const ReadState* state, int strand, int32_t step, int32_t stop) noexcept nogil:
    """How far to the left a seed may grow. One that is left out may not at all."""
    cdef const uint8_t* window = state.query.codes[strand] + max(0, stop - SIMPLE_WINDOW)
    if state.query.length >= SIMPLE_WINDOW and is_simple(window):
        return stop if step % SIMPLE_THINNING else max(0, stop - LONGEST_SEED)
    return max(0, stop - LONGEST_SEED) if step % UNBOUNDED_SEEDS else 0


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


cdef class RescueSeeding(Seeding):
    cdef int32_t stride
    cdef int32_t hit_stride  # for a read that has a hit
    cdef int32_t usual_length  # of the shortest seed, unless the user asks for shorter ones
    cdef Complexity complexity  # of the read at hand

    def __cinit__(self, StoredIndex stored not None, options):
        usual = self.usual_length = self.seeder.chance_length + SEED_BEYOND_CHANCE
        length = min(usual, options.shortest_seed or usual)
        shortest = options.shortest_seed or options.least_score // options.scores[0]  # must hold a seed
        stride = min(max(shortest - length + 1, 1), STRIDE)
        self.stride = stride * options.seed_thinning
        self.hit_stride = stride * max(options.seed_thinning, HIT_THINNING)
        self.rule = SeedRule(length, FEW_ROWS, MOST_ROWS, True)

    def __dealloc__(self):
        release(&self.complexity.counts)

    cdef int add_seeds(self, Slice reads, ReadState* state) except -1 nogil:
        """Seeds end at even steps, from the shortest that starts the unexplained bases to their end."""
        cdef int32_t room = length_of(state.unexplained) - self.rule.enough
        if room < 0:
            return 0
        cdef int32_t stride = self.stride if state.best_errors == NO_HIT else self.hit_stride
        cdef int32_t steps = min((room + stride - 1) // stride, MOST_SEEDS - 1)
        cdef int32_t step, limit, stop, end
        cdef int strand
        for strand in range(state.query.strands):
            if not is_sought(&state.query, strand):
                continue
            end = state.query.length - state.unexplained.start if strand & REVERSE else state.unexplained.stop
            for step in range(steps + 1):
                stop = end - (room * step // steps if step else 0)
                limit = limit_of(state, strand, step, stop)
                add_seed(&self.seeder.seeds, state.query.codes[strand], limit, stop)
        return 0

    cdef int is_informative(self, const ReadState* state, const Seed* seed) except -1 nogil:
        """Whether it matches, and lies mostly outside simple repeats."""
        return is_match(self, seed) and match_length(seed) > 2 * simple_bases(
            &self.complexity, &state.query, strand_of_seed(state, seed), seed.start, seed.stop
        )

    cdef int64_t family_seed(self, const ReadState* state, const Seed* seeds) except -1 nogil:
        """The longest frequent seed, if it is very long: its copies differ so little, that a sample would
        miss the best of them. Else the number of seeds.
        """
        cdef int32_t length = FAMILY_SEED_LENGTHS * self.usual_length
        cdef const Seed* seed
        cdef size_t number, longest = state.seed_count
        for number in range(state.seed_count):
            seed = &seeds[number]
            if MOST_ROWS < seed.interval.size <= MOST_COPIES and match_length(seed) > length:
                if self.is_informative(state, seed):
                    longest, length = number, match_length(seed)
        return longest

    cdef int judge_seeds(self, ReadState* state, const Seed* seeds) except -1 nogil:
        """The odds against a missed locus rise with the share of the informative seeds that are rare."""
        cdef int32_t informative = 0, rare = 0
        cdef bint matches = False
        cdef const Seed* seed
        cdef size_t number
        for number in range(state.seed_count):
            seed = &seeds[number]
            matches |= is_match(self, seed)
            if self.is_informative(state, seed):
                informative += 1
                rare += seed.interval.size <= MOST_ROWS and match_length(seed) <= 2 * self.usual_length
        if matches or not state.beside_mate:
            state.unlisted_prior = FREQUENT_SEEDS_PRIOR + (
                (RARE_SEEDS_PRIOR - FREQUENT_SEEDS_PRIOR) * rare // max(1, informative)
            )
        return 0

    cdef int list_anchors(self, Slice reads, ReadState* state, const Seed* seeds) except -1 nogil:
        self.complexity.is_known = False
        cdef size_t number, family = self.family_seed(state, seeds)
        cdef uint64_t size
        for number in range(state.seed_count):
            size = seeds[number].interval.size
            if number == family:
                self.list_rows(state, &seeds[number], size)
            elif is_match(self, &seeds[number]) and not is_echo(seeds, number):
                self.list_rows(state, &seeds[number], size if size <= MOST_ROWS else SAMPLED_ROWS)
        if state.beside_mate:  # its key is whole already
            append_word(self.keys, state.beside_mate)
            append_word(&self.rows, text_start(self.index).start)
        return self.judge_seeds(state, seeds) if state.best_errors == NO_HIT else 0
