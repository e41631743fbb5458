"""Find where a pattern probably lies from one seed or beside its mate, and count the unique tiles there.

Each such tile stands for a part whose only occurrence, on either strand, is known. So with more tiles than
errors there is nothing left to search: every hit runs through one of them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport load_word, trailing_zeros
from mapper.core.vector cimport append, append_word, release, words_of
from mapper.index.locate cimport locate_rows
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at, prefetch_text
from mapper.index.tiles cimport TileStarts, next_tile_start, tile_starts_in
from mapper.reference.windows cimport fetch_window
from mapper.search.compare cimport count_mismatches, matching_length
from mapper.search.diagonals cimport NOTE_BITS, diagonal_key, diagonal_of, prefetch_diagonal, strand_of
from mapper.search.query cimport LISTED_TILES, NO_LEAD, REVERSE, Foothold, Hit, Lead, Query, Tile, is_on_lead
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed, seed_at


cdef enum:
    STRANDS = 2
    TRIES = 3  # each further along the pattern
    LONGEST_SEED = 36
    MOST_ROWS = 16  # of a seed
    USUAL_BEYOND_CHANCE = 2  # bases that a unique seed or tile usually has
    REPETITIVE_BEYOND_CHANCE = 8  # a tile with more lies in a repeat
    FEWEST_TILES = 4  # a pattern with no room for so many is searched sooner than scouted
    WORD = 8  # bases in 16 bits of the packed text
    WINDOW_WORDS = 128  # beside a mate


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
        start = (query.length - LONGEST_SEED) * turn // TRIES
        stop = start + LONGEST_SEED
        add_seed(&scout.seeder.seeds, query.codes[0], start, stop)
        add_seed(&scout.seeder.seeds, query.codes[REVERSE], query.length - stop, query.length - start)
    return scout.seeder.run(SeedRule(enough, few_rows=1, most_rows=MOST_ROWS, keep_longest=False))


cdef int locate_seeds(Scout scout) except -1 nogil:
    """Leave a key and an owner for each row of a rare one. A frequent one marks its query repetitive."""
    cdef const Seed* seed
    cdef Query* query
    cdef size_t number, row
    scout.rows.count = scout.keys.count = scout.owners.count = 0
    for number in range(scout.seeder.seeds.count):
        seed = seed_at(scout.seeder, number)
        query = queries_in(&scout.seeking)[number // STRANDS]
        if seed.interval.size > MOST_ROWS:
            query.foothold.is_repetitive = True
            continue
        for row in range(seed.interval.size):
            append_word(&scout.rows, seed.interval.start + row)
            append_word(&scout.keys, diagonal_key(number % STRANDS, -seed.start, 0))
            add_query(&scout.owners, query)
    locate_rows(scout.index, words_of(&scout.rows), scout.rows.count)
    for number in range(scout.rows.count):
        words_of(&scout.keys)[number] += words_of(&scout.rows)[number] << NOTE_BITS
    return 0


cdef inline int offer_lead(
    Scout scout, Query* query, int strand, int64_t diagonal, int32_t most_mismatches
) except -1 nogil:
    cdef const uint8_t* text = text_on(scout, diagonal, query.length)
    cdef int32_t mismatches = count_mismatches(text, query.codes[strand], query.length)
    if mismatches < query.lead.mismatches and mismatches <= most_mismatches:
        query.lead = Lead(diagonal, strand, mismatches)
    return 0


cdef int compare_rows(Scout scout) except -1 nogil:
    cdef const uint64_t* keys = words_of(&scout.keys)
    cdef Query** owners = queries_in(&scout.owners)
    cdef Query* query
    cdef size_t number, ahead
    for number in range(scout.keys.count):
        for ahead in range(burst_start(number), burst_stop(number, scout.keys.count)):
            prefetch_diagonal(scout.index, keys[ahead], owners[ahead].length)
        query = owners[number]
        offer_lead(scout, query, strand_of(keys[number]), diagonal_of(keys[number]), query.length // 2)
    return 0


cdef inline int64_t window_beside(const Index* index, const Query* mate) noexcept nogil:
    """The first word of the text in which the 5' end of a facing read may lie, or -1."""
    cdef int64_t start = mate.lead.diagonal
    if mate.lead.strand == REVERSE:
        start += mate.length - WINDOW_WORDS * WORD
    start = min(max(start, 0), <int64_t>index.length - WINDOW_WORDS * WORD)
    return -1 if start < 0 or mate.lead.mismatches == NO_LEAD else start // WORD


cdef inline void mark_words(const uint16_t* text, const uint8_t* codes, uint8_t* marks) noexcept nogil:
    """For each word of the text, 1 plus the offset among the first WORD codes at which it occurs; or 0."""
    cdef uint32_t bases = 0
    cdef int offset, number
    for offset in range(2 * WORD - 1):
        bases |= (trailing_zeros(codes[offset] | 0b1000) & 3) << 2 * offset
    memset(marks, 0, WINDOW_WORDS)
    for offset in range(WORD):
        for number in range(WINDOW_WORDS):
            marks[number] = 1 + offset if text[number] == <uint16_t>(bases >> 2 * offset) else marks[number]


cdef int look_beside(Scout scout, Query* query, int64_t window, int32_t skipped) except -1 nogil:
    """By the bases that follow so many from its 5' end."""
    cdef int strand = (query - 1).lead.strand ^ REVERSE
    cdef int32_t start = query.length - skipped - 2 * WORD if strand == REVERSE else skipped
    cdef int64_t group, number
    cdef uint8_t marks[WINDOW_WORDS]
    cdef uint64_t some
    mark_words(<const uint16_t*>scout.index.text + window, query.codes[strand] + start, marks)
    for group in range(WINDOW_WORDS // 8):
        some = load_word(marks + 8 * group)
        if some:  # more within so few words are shifts of a simple repeat
            number = 8 * group + trailing_zeros(some) // 8
            offer_lead(
                scout, query, strand, (window + number) * WORD - start - (marks[number] - 1),
                2 * query.max_errors,
            )
    return 0


cdef int follow_mates(Scout scout) except -1 nogil:
    """Those that are not found so go on to be seeded."""
    cdef Query** following = queries_in(&scout.following)
    cdef size_t number, ahead
    cdef int64_t window
    cdef Query* query
    for number in range(scout.following.count):
        for ahead in range(burst_start(number), burst_stop(number, scout.following.count)):
            window = window_beside(scout.index, following[ahead] - 1)
            prefetch_text(scout.index, window * WORD, WINDOW_WORDS * WORD)
        query = following[number]
        window = window_beside(scout.index, query - 1)
        if window >= 0:
            look_beside(scout, query, window, 0)
            if query.lead.mismatches == NO_LEAD:
                look_beside(scout, query, window, query.length // 2 - WORD)
        if query.lead.mismatches == NO_LEAD:
            add_query(&scout.seeking, query)
    scout.following.count = 0
    return 0


cdef void keep_seeking(Scout scout) noexcept nogil:
    cdef Query** seeking = queries_in(&scout.seeking)
    cdef size_t number, kept = 0
    for number in range(scout.seeking.count):
        seeking[kept] = seeking[number]
        kept += seeking[number].lead.mismatches == NO_LEAD
    scout.seeking.count = kept


cdef inline void add_tile(Foothold* foothold, Tile tile) noexcept nogil:
    foothold.listed[min(foothold.tiles, <int32_t>LISTED_TILES)] = tile
    foothold.tiles += 1


cdef inline int32_t end_of_tiles(const Foothold* foothold) noexcept nogil:
    return foothold.listed[min(foothold.tiles - 1, <int32_t>LISTED_TILES)].stop if foothold.tiles else 0


cdef int add_tiles(Scout scout, Query* query, int64_t diagonal, int32_t start) except -1 nogil:
    """Those that match on a diagonal, from the pattern's base `start` on. Return the longest tile's bases."""
    cdef bint is_exact = is_on_lead(query, query.foothold.strand, diagonal) and query.lead.mismatches == 0
    cdef const uint8_t* text = NULL
    if not is_exact:
        text = text_on(scout, diagonal, query.length)
    cdef const uint8_t* codes = query.codes[query.foothold.strand]
    cdef TileStarts starts = tile_starts_in(scout.index, diagonal, start, query.length)
    cdef int32_t stop = next_tile_start(&starts), longest = min(stop, query.length) - start
    cdef int32_t mismatch = query.length if is_exact else -1  # the first from the tile's start on
    while stop <= query.length:
        start, stop = stop, next_tile_start(&starts)
        if stop > query.length:
            return max(longest, query.length - start)
        if mismatch < start:
            mismatch = start + matching_length(text + start, codes + start)
        if mismatch >= stop:
            add_tile(&query.foothold, Tile(start, stop))
        longest = max(longest, stop - start)
    return longest


cdef class Scout:
    def __cinit__(self, StoredIndex stored not None):
        self.index = &stored.view
        self.seeder = Seeder(stored)

    def __dealloc__(self):
        release(&self.seeking)
        release(&self.following)
        release(&self.owners)
        release(&self.rows)
        release(&self.keys)
        release(&self.window)

    cdef bint suits(self, const Query* query) noexcept nogil:
        """A match says nothing of uniqueness if a code stands for two bases."""
        cdef int32_t tile_length = self.seeder.chance_length + USUAL_BEYOND_CHANCE
        cdef int32_t shortest = max(FEWEST_TILES * tile_length, <int32_t>LONGEST_SEED)
        return self.index.tiles != NULL and query.length >= shortest and (
            query.strands == STRANDS and not query.free_substitutions[0]
        )

    cdef int add(self, Query* query, bint follows_mate) except -1 nogil:
        """Its mate is the query before it in their array. One that does not suit is left without a lead."""
        query.lead.mismatches = NO_LEAD
        if self.suits(query):
            add_query(&self.following if follows_mate else &self.seeking, query)
        return 0

    cdef int find_leads(self) except -1 nogil:
        cdef int turn
        for turn in range(TRIES):
            search_seeds(self, turn)
            locate_seeds(self)
            compare_rows(self)
            follow_mates(self)
            keep_seeking(self)
        self.seeking.count = 0
        return 0

    cdef int find_foothold(self, Query* query, const Hit* hit) except -1 nogil:
        """On the diagonals of a hit's two ends. It need not be a true one."""
        cdef Foothold* foothold = &query.foothold
        foothold.first, foothold.last = hit.start, hit.start + hit.length - query.length
        foothold.strand, foothold.tiles, foothold.is_repetitive = hit.strand, 0, False
        if not self.suits(query):
            return 0
        foothold.is_repetitive = add_tiles(self, query, foothold.first, 0) > (
            self.seeder.chance_length + REPETITIVE_BEYOND_CHANCE
        )
        if foothold.last != foothold.first:
            add_tiles(self, query, foothold.last, end_of_tiles(foothold))
        return 0
