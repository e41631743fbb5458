"""Compare the blocks that have a seed with all hits of that seed.

Places with the same core are compared once, and of those, places with the same flanks are tallied once. A
pair of a block and a place may share several seeds; the first of them, on the forward strand, counts it.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport popcount, prefetch
from mapper.core.vector cimport append, release, reserve
from mapper.index.bits cimport low_bits
from mapper.index.text cimport wrapped
from mapper.reference.bases cimport LOW_BITS, WORD_BASES, Bases, Strand, differing, read_bases
from mapper.tools.mappability.distinct cimport next_row, number_row, release_distinct, row_at, start_distinct
from mapper.tools.mappability.flanks cimport Flanks, flank_of, tally
from mapper.tools.mappability.scan cimport Group, put_word, scan, scanned_bytes


cdef extern from * nogil:
    uint32_t add_shared "__atomic_fetch_add"(uint32_t* number, uint32_t amount, int order)
    int ANY_ORDER "__ATOMIC_RELAXED"

cdef enum:
    BASES_WORDS = 2  # in a `Bases`
    NO_PLACE = 0x7FFFFFFF

cdef struct Core:
    uint32_t first_place
    uint32_t place_count
    uint32_t first_context
    uint32_t context_count  # 0 until its flanks are needed
    bint has_block

cdef struct Context:  # a core with its flanks
    Flanks flanks
    uint32_t place_count
    uint32_t first_blocks[2]  # lists of places, by strand

cdef struct Neighbour:
    const Context* contexts
    uint32_t context_count
    int32_t spare  # mismatches
    bint is_owned[2]  # by this seed, for a block on either strand


cdef inline Place* place_at(Comparer self, size_t number) noexcept nogil:
    return <Place*>self.places.data + number


cdef inline Core* core_at(Comparer self, size_t number) noexcept nogil:
    return <Core*>self.cores.data + number


cdef inline int64_t core_start(Comparer self, const Place* place) noexcept nogil:
    return place.position - place.strand.step * (self.blocks.margin + self.seed * self.blocks.seed_length)


cdef inline bint find_block(Comparer self, Place* place) noexcept nogil:
    """Blocks begin at multiples of their size in a contig. Return whether the place is the seed of one."""
    cdef int64_t length = place.strand.stop - place.strand.start
    cdef int64_t offset = core_start(self, place) - place.strand.start - (self.blocks.size - 1)
    if place.strand.step < 0:
        offset -= self.blocks.core_length - 1
    if place.strand.is_circular:
        offset = wrapped(offset, length)
    place.block_size = 0
    if place.is_counted and 0 <= offset < length and offset % self.blocks.size == 0:
        place.block_size = min(length - offset, <int64_t>self.blocks.size)
        place.block_start = place.strand.start + offset - self.first_counted
        prefetch(self.counts + place.block_start)
    return place.block_size > 0


cdef int group_by_core(Comparer self) except -1 nogil:
    cdef int32_t word, length = self.blocks.core_length, words = (length + WORD_BASES - 1) // WORD_BASES
    cdef Core* cores = <Core*>reserve(&self.cores, self.places.count * sizeof(Core))
    cdef Group* first_words = <Group*>reserve(&self.first_words, scanned_bytes(self.places.count))
    cdef uint32_t number, core
    cdef Place* place
    cdef Bases* row
    start_distinct(&self.core_rows, self.places.count, BASES_WORDS * words)
    self.cores.count = 0
    for number in range(self.places.count):
        place = place_at(self, number)
        row = <Bases*>next_row(&self.core_rows)
        for word in range(words):
            row[word] = read_bases(
                self.index, place.strand, core_start(self, place) + word * WORD_BASES * place.strand.step,
                min(length - word * WORD_BASES, <int32_t>WORD_BASES),
            )
        core = number_row(&self.core_rows)
        if core == self.cores.count:
            cores[core] = Core(NO_PLACE, 0, 0, 0, False)
            put_word(first_words, core, row.word)
            self.cores.count += 1
        place.next, cores[core].first_place = cores[core].first_place, number
        cores[core].place_count += 1
        cores[core].has_block |= place.block_size > 0
    return 0


cdef inline void read_flanks(Comparer self, const Place* place, Bases* row) noexcept nogil:
    cdef int64_t start = core_start(self, place), step = place.strand.step, length = self.blocks.size - 1
    cdef Strand opposite = place.strand
    opposite.step = -step
    row[0] = read_bases(self.index, opposite, start - step, length)
    row[1] = read_bases(self.index, place.strand, start + step * self.blocks.core_length, length)


cdef int group_by_flanks(Comparer self, Core* core) except -1 nogil:
    cdef Context* contexts = <Context*>self.contexts.data + self.contexts.count
    cdef uint32_t number = core.first_place, following
    cdef int32_t length = self.blocks.size - 1
    cdef uint32_t* first_block
    cdef Context* context
    cdef Place* place
    cdef Bases* row
    start_distinct(&self.flank_rows, core.place_count, 2 * BASES_WORDS)
    while number != NO_PLACE:
        place = place_at(self, number)
        row = <Bases*>next_row(&self.flank_rows)
        read_flanks(self, place, row)
        context = contexts + number_row(&self.flank_rows)
        if context == contexts + core.context_count:
            context.flanks = Flanks(flank_of(row[0], length), flank_of(row[1], length))
            context.place_count = 0
            context.first_blocks[0] = context.first_blocks[1] = NO_PLACE
            core.context_count += 1
        context.place_count += 1
        following = place.next
        if place.block_size:
            first_block = &context.first_blocks[place.strand.step < 0]
            place.next, first_block[0] = first_block[0], number
        number = following
    core.first_context = self.contexts.count
    self.contexts.count += core.context_count
    return 0


cdef inline const Context* contexts_of(Comparer self, uint32_t number) except NULL nogil:
    cdef Core* core = core_at(self, number)
    if core.context_count == 0:
        group_by_flanks(self, core)
    return <Context*>self.contexts.data + core.first_context


cdef inline int32_t mismatches_in(
    const Bases* own, const Bases* other, int32_t start, int32_t stop
) noexcept nogil:
    cdef int32_t word, count = 0
    cdef uint64_t bits
    for word in range(start // WORD_BASES, (stop + WORD_BASES - 1) // WORD_BASES):
        bits = differing(own[word].word, other[word].word) | other[word].unknown
        bits &= ~low_bits(2 * (start - word * WORD_BASES))
        count += popcount(bits & low_bits(2 * min(stop - word * WORD_BASES, <int32_t>WORD_BASES)))
    return count


cdef inline uint64_t unknown_in(Comparer self, const Bases* core) noexcept nogil:
    cdef uint64_t unknown = 0
    cdef size_t word
    for word in range(self.core_rows.width // BASES_WORDS):
        unknown |= core[word].unknown
    return unknown


cdef inline int add_neighbour(Comparer self, const Bases* own, uint32_t core) except -1 nogil:
    cdef const Bases* other = <Bases*>row_at(&self.core_rows, core)
    cdef int32_t seed, start = self.blocks.margin
    cdef Neighbour neighbour
    neighbour.spare = self.blocks.max_errors - mismatches_in(own, other, 0, self.blocks.core_length)
    if neighbour.spare < 0 or unknown_in(self, other) & ~LOW_BITS:
        return 0
    neighbour.is_owned[0] = neighbour.is_owned[1] = True
    for seed in range(self.blocks.seed_count):
        if seed != self.seed:
            neighbour.is_owned[seed > self.seed] &= (
                mismatches_in(own, other, start, start + self.blocks.seed_length) > self.blocks.seed_errors
            )
        start += self.blocks.seed_length
    if neighbour.is_owned[0] or neighbour.is_owned[1]:
        neighbour.contexts = contexts_of(self, core)
        neighbour.context_count = core_at(self, core).context_count
        (<Neighbour*>append(&self.neighbours, sizeof(Neighbour)))[0] = neighbour
    return 0


cdef void count_context(Comparer self, const Context* own, bint is_reverse) noexcept nogil:
    """For its blocks on one strand."""
    cdef uint32_t totals[WORD_BASES + 1]
    cdef int32_t kmer, last = self.blocks.size - 1
    cdef const Neighbour* neighbour
    cdef const Context* other
    cdef size_t number, context
    memset(totals, 0, sizeof(totals))
    for number in range(self.neighbours.count):
        neighbour = <Neighbour*>self.neighbours.data + number
        if neighbour.is_owned[is_reverse]:
            for context in range(neighbour.context_count):
                other = &neighbour.contexts[context]
                tally(&own.flanks, &other.flanks, last, neighbour.spare, other.place_count, totals)
    for kmer in range(last):
        totals[kmer + 1] += totals[kmer]
    add_totals(self, own.first_blocks[is_reverse], totals)


cdef inline void add_totals(Comparer self, uint32_t number, const uint32_t* totals) noexcept nogil:
    """To a list of blocks. Another thread may be at another of their seeds."""
    cdef const Place* place
    cdef uint32_t total
    cdef int32_t kmer
    while number != NO_PLACE:
        place = place_at(self, number)
        for kmer in range(place.block_size):
            total = totals[kmer if place.strand.step < 0 else self.blocks.size - 1 - kmer]
            if total:
                add_shared(self.counts + place.block_start + kmer, total, ANY_ORDER)
        number = place.next


cdef int count_core(Comparer self, uint32_t core) except -1 nogil:
    cdef const Bases* own = <Bases*>row_at(&self.core_rows, core)
    cdef const Group* words = <Group*>self.first_words.data
    cdef uint32_t* near = <uint32_t*>self.near.data
    cdef const Context* contexts
    cdef size_t number
    cdef int strand
    if unknown_in(self, own):
        return 0
    self.neighbours.count = 0
    for number in range(scan(words, self.cores.count, own.word, self.blocks.max_errors, near)):
        add_neighbour(self, own, near[number])
    if self.neighbours.count == 0:
        return 0
    contexts = contexts_of(self, core)
    for number in range(core_at(self, core).context_count):
        for strand in range(2):
            if contexts[number].first_blocks[strand] != NO_PLACE:
                count_context(self, &contexts[number], strand)
    return 0


cdef class Comparer:
    """Its owner sets `index`, `blocks`, `counts` and `first_counted`, and fills `places` for each seed."""

    def __dealloc__(self):
        release_distinct(&self.core_rows)
        release_distinct(&self.flank_rows)
        release(&self.places)
        release(&self.cores)
        release(&self.first_words)
        release(&self.contexts)
        release(&self.near)
        release(&self.neighbours)

    cdef int compare_places(self) except -1 nogil:
        cdef size_t number
        cdef bint has_block
        cdef int32_t seed
        if self.places.count >= NO_PLACE:
            with gil:
                raise MemoryError()
        reserve(&self.contexts, self.places.count * sizeof(Context))  # so that none moves
        reserve(&self.near, self.places.count * sizeof(uint32_t))
        for seed in range(self.blocks.seed_count):
            self.seed = seed
            self.contexts.count = has_block = 0
            for number in range(self.places.count):
                has_block |= find_block(self, place_at(self, number))
            if has_block:
                group_by_core(self)
                for number in range(self.cores.count):
                    if core_at(self, number).has_block:
                        count_core(self, number)
        return 0
