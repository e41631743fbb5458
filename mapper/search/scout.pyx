"""Find where a pattern probably lies from one seed, and count the unique tiles that it matches there.

Each such tile stands for a part whose only occurrence, on either strand, is known. So with more tiles than
errors there is nothing left to search: every hit runs through one of them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.vector cimport append, append_word, release, words_of
from mapper.index.locate cimport locate_rows
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at
from mapper.index.tiles cimport TILE_BITS, prefetch_tiles, tile_starts, unique_tiles
from mapper.reference.windows cimport fetch_window
from mapper.search.compare cimport count_mismatches, matching_length
from mapper.search.diagonals cimport NOTE_BITS, diagonal_key, diagonal_of, prefetch_diagonal, strand_of
from mapper.search.query cimport NO_LEAD, REVERSE, Foothold, Hit, Lead, Query
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed, seed_at


cdef enum:
    STRANDS = 2
    TRIES = 3  # each further along the pattern
    LONGEST_SEED = 36
    MOST_ROWS = 6  # of a seed
    USUAL_BEYOND_CHANCE = 2  # bases that a unique seed or tile usually has
    REPETITIVE_BEYOND_CHANCE = 8  # a tile with more lies in a repeat
    FEWEST_TILES = 4  # a pattern with no room for so many is searched sooner than scouted


cdef inline Query** queries_in(const Vector* pointers) noexcept nogil:
    return <Query**>pointers.data


cdef inline int add_query(Vector* pointers, Query* query) except -1 nogil:
    (<Query**>append(pointers, sizeof(Query*)))[0] = query
    return 0


cdef inline const uint8_t* text_on(Scout scout, int64_t diagonal, int32_t length) except NULL nogil:
    """As seen from the contig in its middle."""
    cdef int64_t middle = min(max(diagonal + length // 2, 0), <int64_t>scout.index.length - 1)
    return fetch_window(
        scout.index, contig_at(scout.index, middle), diagonal, diagonal + length, &scout.window
    )


cdef int search_seeds(Scout scout, int turn) except -1 nogil:
    """One on each strand, in the same bases. A read's first bases are its best."""
    cdef int32_t start, stop, enough = scout.seeder.chance_length + USUAL_BEYOND_CHANCE
    cdef const Query* query
    scout.seeder.seeds.count = 0
    for query in queries_in(&scout.seeking)[: scout.seeking.count]:
        start = max(0, query.length - LONGEST_SEED) * turn // TRIES
        stop = min(start + LONGEST_SEED, query.length)
        add_seed(&scout.seeder.seeds, query.codes[0], start, stop)
        add_seed(&scout.seeder.seeds, query.codes[REVERSE], query.length - stop, query.length - start)
    return scout.seeder.run(SeedRule(enough, few_rows=1, most_rows=MOST_ROWS, keep_longest=False))


cdef int locate_seeds(Scout scout) except -1 nogil:
    """Leave a key and an owner for each row of the rare ones."""
    cdef const Seed* seed
    cdef size_t number, row
    scout.rows.count = scout.keys.count = scout.owners.count = 0
    for number in range(scout.seeder.seeds.count):
        seed = seed_at(scout.seeder, number)
        for row in range(seed.interval.size if seed.interval.size <= MOST_ROWS else 0):
            append_word(&scout.rows, seed.interval.start + row)
            append_word(&scout.keys, diagonal_key(number % STRANDS, -seed.start, 0))
            add_query(&scout.owners, queries_in(&scout.seeking)[number // STRANDS])
    locate_rows(scout.index, words_of(&scout.rows), scout.rows.count)
    for number in range(scout.rows.count):
        words_of(&scout.keys)[number] += words_of(&scout.rows)[number] << NOTE_BITS
    return 0


cdef inline int offer_lead(Scout scout, Query* query, int strand, int64_t diagonal) except -1 nogil:
    cdef const uint8_t* text = text_on(scout, diagonal, query.length)
    cdef int32_t mismatches = count_mismatches(text, query.codes[strand], query.length)
    if mismatches < min(query.lead.mismatches, query.length // 2):
        query.lead = Lead(diagonal, strand, mismatches)
    return 0


cdef int compare_rows(Scout scout) except -1 nogil:
    cdef const uint64_t* keys = words_of(&scout.keys)
    cdef Query** owners = queries_in(&scout.owners)
    cdef size_t number, ahead
    for number in range(scout.keys.count):
        for ahead in range(burst_start(number), burst_stop(number, scout.keys.count)):
            prefetch_diagonal(scout.index, keys[ahead], owners[ahead].length)
            prefetch_tiles(scout.index, diagonal_of(keys[ahead]), owners[ahead].length)
        offer_lead(scout, owners[number], strand_of(keys[number]), diagonal_of(keys[number]))
    return 0


cdef void keep_seeking(Scout scout) noexcept nogil:
    cdef Query** seeking = queries_in(&scout.seeking)
    cdef size_t number, kept = 0
    for number in range(scout.seeking.count):
        seeking[kept] = seeking[number]
        kept += seeking[number].lead.mismatches == NO_LEAD
    scout.seeking.count = kept


cdef int add_tiles(Scout scout, Query* query, int64_t diagonal, int32_t start) except -1 nogil:
    """Count those on a diagonal, from the pattern's base `start` on. Return where they have ended."""
    cdef const uint8_t* text = text_on(scout, diagonal, query.length)
    cdef const uint8_t* codes = query.codes[query.foothold.strand]
    cdef int32_t stop, tiles, end = start
    while start < query.length:
        stop = start + matching_length(text + start, codes + start)
        tiles = unique_tiles(scout.index, diagonal + start, diagonal + stop)
        query.foothold.tiles += tiles
        start, end = stop + 1, stop if tiles else end
    return end


cdef int64_t longest_tile(const Index* index, int64_t start, int64_t stop) noexcept nogil:
    """By the bases that it has in a stretch."""
    cdef int64_t first = max(start, 0), tile_start = first, longest = 0
    cdef uint64_t starts
    stop = min(stop, <int64_t>index.length)
    while first < stop:
        starts = tile_starts(index, first, stop - first)
        while starts:
            longest = max(longest, first + trailing_zeros(starts) - tile_start)
            tile_start = first + trailing_zeros(starts)
            starts &= starts - 1
        first += TILE_BITS
    return max(longest, stop - tile_start)


cdef class Scout:
    def __cinit__(self, StoredIndex stored not None):
        self.index = &stored.view
        self.seeder = Seeder(stored)

    def __dealloc__(self):
        release(&self.seeking)
        release(&self.owners)
        release(&self.rows)
        release(&self.keys)
        release(&self.window)

    cdef bint suits(self, const Query* query) noexcept nogil:
        """A match says nothing of uniqueness if a code stands for two bases."""
        cdef int32_t tile_length = self.seeder.chance_length + USUAL_BEYOND_CHANCE
        return self.index.tiles != NULL and query.length >= FEWEST_TILES * tile_length and (
            query.strands == STRANDS and not query.free_substitutions[0]
        )

    cdef int find_leads(self, Query* queries, size_t count) except -1 nogil:
        """A query that does not suit is left without one."""
        cdef size_t number
        cdef int turn
        self.seeking.count = 0
        for number in range(count):
            queries[number].lead.mismatches = NO_LEAD
            if self.suits(&queries[number]):
                add_query(&self.seeking, &queries[number])
        for turn in range(TRIES):
            search_seeds(self, turn)
            locate_seeds(self)
            compare_rows(self)
            keep_seeking(self)
        return 0

    cdef int find_foothold(self, Query* query, const Hit* hit) except -1 nogil:
        """On the diagonals of a hit's two ends. It need not be a true one."""
        cdef Foothold* foothold = &query.foothold
        foothold[0] = Foothold(hit.start, hit.start + hit.length - query.length, hit.strand, 0, False)
        if not self.suits(query):
            return 0
        cdef int32_t end = add_tiles(self, query, foothold.first, 0)
        if foothold.last != foothold.first:
            add_tiles(self, query, foothold.last, end)
        foothold.is_repetitive = longest_tile(self.index, hit.start, hit.start + query.length) > (
            self.seeder.chance_length + REPETITIVE_BEYOND_CHANCE
        )
        return 0
