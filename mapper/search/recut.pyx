"""Cut a strand anew if some of its parts are frequent.

Any k + 1 disjoint stretches will do, for one of them is free of errors. From the right, each new piece ends
as soon as it is rare, and the next begins there. If that gives too few, the parts still lacking are split off
the longest pieces, which mostly stay rare: in a repeat, a piece ends where the pattern differs from its
copies. Many strands take their turns together.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport append, append_many, release, reserve
from mapper.index.cursor cimport prefetch_interval, prefetch_kmer
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.cuts cimport deal_parts
from mapper.search.query cimport MAX_ERRORS
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed, advance, encode_kmer, look_up, seed_at


cdef enum:
    FEWEST_ROWS = 16  # of a piece in the first cut
    GROWTH = 4  # from one further cut to the next. Each is tried if the strand costs so many of its pieces

cdef struct Recut:
    Seed* parts  # the present ones, which it replaces if it ends with cheaper ones
    size_t first  # of its own in the queue's pieces
    int32_t count
    int32_t lacking  # parts; the pieces found so far are the last ones
    uint64_t cost  # of the present parts
    Seed piece  # the one that is growing
    bint is_new  # it has not been looked up yet


cdef inline uint64_t cost_of(const Seed* parts, int32_t count) noexcept nogil:
    """In rows. A walk from a frequent part costs about the root of its rows."""
    cdef uint64_t rows, cost = 0
    cdef int32_t part
    for part in range(count):
        rows = parts[part].interval.size
        cost += rows if rows <= SETTLED_ROWS else <uint64_t>sqrtf(SETTLED_ROWS * rows)
    return cost


cdef inline Seed* pieces_of(Recutter self, const Recut* recut) noexcept nogil:
    return <Seed*>self.pieces.data + recut.first


cdef inline int32_t uncut_bases(Recutter self, const Recut* recut) noexcept nogil:
    if recut.lacking == recut.count:
        return recut.parts[recut.count - 1].stop
    return pieces_of(self, recut)[recut.lacking].start


cdef inline void keep_if_cheaper(Recut* recut, const Seed* parts) noexcept nogil:
    cdef uint64_t cost = cost_of(parts, recut.count)
    if cost < recut.cost:
        recut.cost = cost
        memcpy(recut.parts, parts, recut.count * sizeof(Seed))


cdef inline void begin_piece(Recutter self, Recut* recut) noexcept nogil:
    recut.piece.codes, recut.piece.limit = recut.parts.codes, 0
    recut.piece.start = recut.piece.stop = uncut_bases(self, recut)
    encode_kmer(self.seeder.index, self.seeder.symbols, &recut.piece)
    recut.is_new = True


cdef inline bint take_piece(Recutter self, Recut* recut, SeedRule rule) noexcept nogil:
    """Return whether another follows."""
    cdef Seed* pieces = pieces_of(self, recut)
    if recut.piece.interval.size > <uint64_t>rule.most_rows or recut.piece.start == recut.piece.stop:
        return False
    recut.lacking -= 1
    recut.piece.limit = recut.piece.start if recut.lacking else 0
    pieces[recut.lacking] = recut.piece
    if recut.lacking == 0:
        keep_if_cheaper(recut, pieces)
    if recut.piece.limit == 0:
        return False
    begin_piece(self, recut)
    return True


cdef inline bint take_turn(Recutter self, Recut* recut, SeedRule rule) noexcept nogil:
    """One step of its piece. Return whether there is another."""
    cdef const Index* index = self.seeder.index
    cdef bint goes_on = look_up(index, &recut.piece, rule) if recut.is_new else (
        advance(index, self.seeder.symbols, &recut.piece, rule)
    )
    recut.is_new = False
    return goes_on or take_piece(self, recut, rule)


cdef inline void prefetch_turn(const Index* index, const Recut* recut) noexcept nogil:
    if recut.is_new:
        prefetch_kmer(index, recut.piece.interval.start)
    else:
        prefetch_interval(index, recut.piece.interval)


cdef int find_pieces(Recutter self, SeedRule rule, uint64_t least) except -1 nogil:
    """For the strands that cost at least so much. They are few, so none waits for another's piece to end."""
    cdef Recut** growing = <Recut**>reserve(&self.active, self.queue.count * sizeof(Recut*))
    cdef size_t number, ahead, kept, count = 0
    for number in range(self.queue.count):
        growing[count] = <Recut*>self.queue.data + number
        if growing[count].cost >= least:
            growing[count].lacking = growing[count].count
            begin_piece(self, growing[count])
            count += 1
    while count:
        kept = 0
        for number in range(count):
            for ahead in range(burst_start(number), burst_stop(number, count)):
                prefetch_turn(self.seeder.index, growing[ahead])
            growing[kept] = growing[number]
            kept += take_turn(self, growing[kept], rule)
        count = kept
    return 0


cdef int add_split_parts(Recutter self, const Recut* recut) except -1 nogil:
    """Stretch 0 is what is uncut, and each other is a piece beyond its core. Return whether there is room."""
    cdef const Seed* pieces = pieces_of(self, recut) + recut.lacking - 1
    cdef int32_t number, share, stop, cut, start = 0, stretches = recut.count - recut.lacking + 1
    cdef int32_t spare[MAX_ERRORS + 1]
    cdef int32_t shares[MAX_ERRORS + 1]
    spare[0] = uncut_bases(self, recut)
    for number in range(1, stretches):
        spare[number] = max(0, pieces[number].stop - pieces[number].start - self.seeder.chance_length)
    if not deal_parts(spare, shares, stretches, recut.lacking):
        return False
    for number in range(stretches):
        stop = pieces[number].stop if number else spare[0]
        for share in range(shares[number] - (number == 0), -1, -1):
            cut = stop - spare[number] * share // max(1, shares[number])
            add_seed(&self.seeder.seeds, recut.parts.codes, start, cut)
            start = cut
    return True


cdef int split_pieces(Recutter self, SeedRule rule, uint64_t least) except -1 nogil:
    cdef Recut** splitting = <Recut**>self.active.data
    cdef size_t number, count = 0, first = 0
    cdef Recut* recut
    self.seeder.seeds.count = 0
    for number in range(self.queue.count):
        recut = <Recut*>self.queue.data + number
        if recut.cost >= least and 0 < recut.lacking < recut.count and add_split_parts(self, recut):
            splitting[count] = recut
            count += 1
    self.seeder.run(rule)
    for number in range(count):
        keep_if_cheaper(splitting[number], seed_at(self.seeder, first))
        first += splitting[number].count
    return 0


cdef class Recutter:
    def __cinit__(self, StoredIndex stored not None):
        self.seeder = Seeder(stored)

    def __dealloc__(self):
        release(&self.queue)
        release(&self.active)
        release(&self.pieces)

    cdef int add(self, Seed* parts, int32_t count) except -1 nogil:
        """A strand's parts, which have been searched."""
        cdef Recut* recut = <Recut*>append(&self.queue, sizeof(Recut))
        recut.parts, recut.count, recut.cost = parts, count, cost_of(parts, count)
        recut.first = self.pieces.count
        append_many(&self.pieces, count, sizeof(Seed))
        return 0

    cdef int run(self, SeedRule part_rule) except -1 nogil:
        """The costlier a strand still is, the more rows may a piece have."""
        cdef int32_t rows = FEWEST_ROWS
        while rows <= SETTLED_ROWS:
            find_pieces(self, SeedRule(0, rows, rows, False), GROWTH * rows)
            split_pieces(self, part_rule, GROWTH * rows)
            rows *= GROWTH
        self.queue.count = self.pieces.count = 0
        return 0
