"""The stages that give reads anchors: exact seeds, searched and located as one batch."""

from libc.stdint cimport int32_t, uint64_t

from mapper.align.read_state cimport ReadState
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append_word, release, reserve, words_of
from mapper.index.locate cimport locate_rows
from mapper.index.mirror cimport has_mirror, is_mirrored
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.diagonals cimport NOTE_BITS, diagonal_key, diagonal_of, mirror_image, note_of, sampled_row
from mapper.search.seeder cimport Seed, Seeder


cdef void undo_mirroring(const Index* index, const ReadState* state, uint64_t* keys) noexcept nogil:
    cdef int32_t start, length = state.query.length
    cdef size_t number
    for number in range(state.anchor_count):
        start = note_of(keys[number])
        if is_mirrored(index, diagonal_of(keys[number]) + start):
            keys[number] = mirror_image(index, keys[number], length, length - 1 - start)


cdef int locate_anchors(Seeding self, Slice reads) except -1 nogil:
    cdef uint64_t* keys = words_of(self.keys) + self.keys.count - self.rows.count
    cdef uint64_t* rows = words_of(&self.rows)
    cdef const ReadState* state
    cdef size_t number
    locate_rows(self.index, rows, self.rows.count)
    for number in range(self.rows.count):
        keys[number] += rows[number] << NOTE_BITS
    for number in range(reads.count):
        state = &reads.states[number]
        if state.seed_count:
            keys = words_of(self.keys) + state.first_anchor
            if has_mirror(self.index):
                undo_mirroring(self.index, state, keys)
            sort_keys(keys, state.anchor_count, &self.rows)
    return 0


cdef class Seeding(Stage):
    """A subclass sets the rule, and says which seeds a read gets and which of their rows become anchors."""

    def __cinit__(self, StoredIndex stored not None, options):
        self.index = &stored.view
        self.seeder = Seeder(stored)
        reserve(&self.rows, 0)

    def __dealloc__(self):
        release(&self.rows)

    cdef int add_seeds(self, Slice reads, ReadState* state) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int list_anchors(self, Slice reads, ReadState* state, const Seed* seeds) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int list_rows(self, const ReadState* state, const Seed* seed, uint64_t count) except -1 nogil:
        """An even sample of so many."""
        cdef uint64_t number, size = seed.interval.size
        cdef uint64_t key = diagonal_key(strand_of_seed(state, seed), -seed.start, seed.start)
        for number in range(count):
            append_word(self.keys, key)
            append_word(&self.rows, seed.interval.start + sampled_row(size, number, count, state.query.hash))
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        cdef ReadState* state
        cdef size_t number, earlier
        self.keys = &reads.anchors
        self.seeder.seeds.count = self.rows.count = 0
        reserve(self.keys, 0)
        for number in range(reads.count):
            earlier = self.seeder.seeds.count
            self.add_seeds(reads, &reads.states[number])
            reads.states[number].seed_count = self.seeder.seeds.count - earlier
        self.seeder.run(self.rule)
        cdef const Seed* seeds = <Seed*>self.seeder.seeds.data
        for number in range(reads.count):
            state = &reads.states[number]
            if state.seed_count:
                state.first_anchor = self.keys.count
                self.list_anchors(reads, state, seeds)
                state.anchor_count = self.keys.count - state.first_anchor
                seeds += state.seed_count
        return locate_anchors(self, reads)
