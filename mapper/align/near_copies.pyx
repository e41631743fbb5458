"""A few seeds for the reads that are placed already, to find copies that have too many errors to be hits.

They give XS, XA and the records of `-a` what bwa's seeds give them. Nothing is proved of such copies.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.read_state cimport ReadState, all_bases
from mapper.align.seed cimport Seeding, is_match, match_length, strand_of_seed
from mapper.align.slice cimport Slice
from mapper.core.intrinsics cimport leading_zeros, popcount, trailing_zeros
from mapper.core.vector cimport Vector, words_of
from mapper.index.mirror cimport has_mirror
from mapper.index.stored cimport StoredIndex
from mapper.index.tiles cimport TileStarts, next_tile_start, tile_starts_in
from mapper.index.view cimport Index
from mapper.search.diagonals cimport diagonal_key, diagonal_of, separation, strand_of
from mapper.search.query cimport REVERSE, Hit, hit_at, is_sought
from mapper.search.seeder cimport Seed, SeedRule, add_seed
from mapper.search.tracts cimport Section, length_of


cdef enum:
    SEED_BEYOND_CHANCE = 4  # bases
    STRIDE = 25
    FEWEST_SEEDS = 3  # on each strand
    MOST_SEEDS = 16
    TILED_ROOM = 4 * STRIDE  # a shorter read has too few tiles for them to find what even steps do
    LONGEST_SEED = 64
    FEW_ROWS = 4  # a seed grows until it has no more, which leaves the copies that are most like the read
    MOST_ROWS = 24
    LOCATED_SEEDS = 2  # the longest
    PERCENT_FOR_XA = 70  # of the read's best possible score: gaps may lift such a chain into XA
    PERCENT_FOR_RECORDS = 40  # or into the records of `-a`


cdef inline uint64_t own_key(Slice reads, const ReadState* state, size_t number) noexcept nogil:
    """The diagonal of one of the loci that the read has."""
    cdef const Hit* hit = hit_at(&reads.hits, state.first_hit + number)
    return diagonal_key(hit.strand, hit.start, 0) if state.hit_count else state.beside_mate


cdef void drop_known(Slice reads, ReadState* state) noexcept nogil:
    cdef uint64_t* keys = words_of(&reads.anchors) + state.first_anchor
    cdef uint64_t own, reach = state.query.max_errors
    cdef size_t locus, number, kept
    for locus in range(max(state.hit_count, 1U)):
        own, kept = own_key(reads, state, locus), 0
        for number in range(state.anchor_count):
            keys[kept] = keys[number]
            kept += separation(min(own, keys[number]), max(own, keys[number])) > reach
        state.anchor_count = kept


cdef inline const Seed* take_longest(const Seed* seeds, uint64_t* unused) noexcept nogil:
    """`unused` has a bit for each seed that may be taken."""
    cdef int number, longest = trailing_zeros(unused[0])
    for number in range(longest, 64 - leading_zeros(unused[0])):
        if unused[0] >> number & 1 and match_length(&seeds[number]) > match_length(&seeds[longest]):
            longest = number
    unused[0] ^= 1ULL << longest
    return &seeds[longest]


cdef int seed_section(
    Vector* seeds, const ReadState* state, int strand, Section section, int32_t room, int32_t steps
) except -1 nogil:
    """Seeds end at even steps over the last `room` bases of a section of this strand."""
    cdef int32_t step, stop
    for step in range(steps + 1):
        stop = section.stop - (room * step // steps if step else 0)
        add_seed(seeds, state.query.codes[strand], max(0, stop - LONGEST_SEED), stop)
    return 0


cdef int seed_long_tiles(NearCopies self, const ReadState* state, uint64_t locus) except -1 nogil:
    """Without its first base a tile occurs elsewhere too, so the long ones show where the read has copies."""
    cdef int32_t room, steps, length = state.query.length, strand = strand_of(locus), left = MOST_SEEDS
    cdef Section shared = Section(0, -1), opposite
    cdef TileStarts starts = tile_starts_in(self.index, diagonal_of(locus), 0, length)
    while shared.stop < length and left:
        shared.start = shared.stop + 1
        shared.stop = min(next_tile_start(&starts), length)
        room = length_of(shared) - self.rule.enough
        if room >= 0:
            steps = min(room // STRIDE, left - 1)
            opposite = Section(length - shared.stop, length - shared.start)
            seed_section(&self.seeder.seeds, state, strand, shared, room, steps)
            seed_section(&self.seeder.seeds, state, strand ^ REVERSE, opposite, room, steps)
            left -= steps + 1
    return 0


cdef inline bint is_tiled(const Index* index, const ReadState* state, uint64_t locus) noexcept nogil:
    return index.tiles != NULL and 0 <= diagonal_of(locus) <= <int64_t>index.length - state.query.length


cdef class NearCopies(Seeding):
    cdef bint lists_all  # as records, rather than only the best

    def __cinit__(self, StoredIndex stored not None, options):
        self.lists_all = options.secondaries
        length = self.seeder.chance_length + SEED_BEYOND_CHANCE
        self.rule = SeedRule(length, MOST_ROWS if self.lists_all else FEW_ROWS, MOST_ROWS, True)

    cdef int add_seeds(self, Slice reads, ReadState* state) except -1 nogil:
        cdef int32_t room = state.query.length - self.rule.enough
        cdef int32_t steps = min(max(room // STRIDE, FEWEST_SEEDS - 1), MOST_SEEDS - 1)
        cdef int strand
        if room < 0 or state.anchor_count or not (state.hit_count or state.beside_mate):
            return 0
        if state.hit_count > 1 and not self.lists_all:  # it has a rival that is nearer than any of these
            return 0
        if room >= TILED_ROOM and not self.lists_all and (
            is_tiled(self.index, state, own_key(reads, state, 0))
        ):
            return seed_long_tiles(self, state, own_key(reads, state, 0))
        for strand in range(state.query.strands):
            if is_sought(&state.query, strand):
                seed_section(&self.seeder.seeds, state, strand, all_bases(state), room, steps)
        return 0

    cdef int list_anchors(self, Slice reads, ReadState* state, const Seed* seeds) except -1 nogil:
        """A seed's only row on the read's own strand is mostly the read's own locus."""
        cdef int percent = PERCENT_FOR_RECORDS if self.lists_all else PERCENT_FOR_XA
        cdef int own_strand = strand_of(own_key(reads, state, 0)), _turn
        cdef uint64_t unused = 0
        cdef const Seed* seed
        cdef size_t number
        state.least_chain_score = state.scoring.match * state.query.length * percent // 100 + 1
        for number in range(state.seed_count):
            seed = &seeds[number]
            if is_match(self, seed) and (
                seed.interval.size > 1 or strand_of_seed(state, seed) != own_strand or has_mirror(self.index)
            ):
                unused |= 1ULL << number
        for _turn in range(popcount(unused) if self.lists_all else min(popcount(unused), LOCATED_SEEDS)):
            seed = take_longest(seeds, &unused)
            self.list_rows(state, seed, min(seed.interval.size, <uint64_t>MOST_ROWS))
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number
        Seeding.run(self, reads)
        for number in range(reads.count):
            if reads.states[number].seed_count:
                drop_known(reads, &reads.states[number])
        return 0
