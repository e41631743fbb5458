"""Every hit of many patterns, found in stages that each run over the whole batch.

1. Each pattern is cut into one part more than it may have errors, and the parts are searched exactly.
2. A rare part is settled: its rows are candidates. The scheme's other searches are walked in the index.
3. Candidates are located, sifted, sorted, merged into bands and verified in the text.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport Vector, append, append_items, release, reserve
from mapper.index.locate cimport locate_rows
from mapper.index.mirror cimport has_mirror, is_mirrored
from mapper.index.stored cimport StoredIndex
from mapper.search.backtrack cimport Backtracker
from mapper.search.diagonals cimport (
    NOTE_BITS, diagonal_key, diagonal_of, mirror_image, note_of, sampled_row, separation, strand_of,
)
from mapper.search.junctions cimport Junctions
from mapper.search.memo cimport forget_all, recall, remember
from mapper.search.partition cimport NOT_COVERED, Partitioner
from mapper.search.query cimport (
    MAX_ERRORS, MOST_STRANDS, NOT_CROWDED, NO_LEAD, Hit, Query, Span, band_reach, hit_at, is_sampled,
    is_sought, part_start, rows_to_locate, sought_strands,
)
from mapper.search.recut cimport queue_recut, run_recuts
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed
from mapper.search.sieve cimport prefetch_candidates, sift
from mapper.search.sweeper cimport Sweeper
from mapper.search.verifier cimport Band, Verifier


cdef enum:
    SEED_BEYOND_CHANCE = 2  # symbols
    REPETITIVE_BEYOND_CHANCE = 8
    SETTLED_ROWS = 64  # up to here, locating a part's rows is cheaper than walking on from them
    UNSIFTED_ROWS = 12  # so few are mostly true, and verifying them all gives the best lead
    RECUT_ROWS = 16  # from here on, a strand is worth cutting anew
    RECUT_PART_ROWS = 3
    PARTITION_ROWS = 1 << 9  # and from here on, worth looking for tracts in
    WALKED_FRACTION = 16  # for each error, walking costs about one in so many rows; a new cut must cost less
    MOST_PARTITION_ROWS = 1 << 16
    ROWS_PER_ADVANCE = 1 << 17  # bounds memory: no further query is taken on once so many may be located
    COSTLY_ROWS = 1 << 12
    SWEPT_ROWS = 1 << 19  # more than a query can have that is not the last one taken on

cdef union Weight:  # a candidate's note holds the upper half
    float value
    uint32_t bits


cdef int add_parts(const Query* query, Vector* seeds) except -1 nogil:
    cdef int strand, part
    cdef int32_t start, stop
    for strand in range(query.strands):
        start = 0
        for part in range(query.max_errors + 1 if is_sought(query, strand) else 0):
            stop = part_start(query, part + 1)
            add_seed(seeds, query.codes[strand], start, stop)
            start = stop
    return 0


cdef int survey_strand(Searcher searcher, Query* query, Seed* parts) except -1 nogil:
    """Note whether it is repetitive, and queue it for a new cut if that is promising."""
    cdef int32_t part, length, spare = query.length, chance_length = searcher.seeder.chance_length
    cdef uint64_t rows = 0
    for part in range(query.max_errors + 1):
        length = parts[part].stop - parts[part].start
        query.is_repetitive |= length > chance_length + REPETITIVE_BEYOND_CHANCE
        query.is_repetitive |= parts[part].interval.size > 1
        rows += parts[part].interval.size
        spare -= length
    if rows >= RECUT_ROWS and query.max_errors and 2 * spare >= chance_length:
        queue_recut(&searcher.recuts, parts, query.max_errors + 1, rows)
    return 0


cdef int recut_strands(Searcher searcher) except -1 nogil:
    cdef SeedRule rule = SeedRule(searcher.seeder.chance_length, RECUT_PART_ROWS, SETTLED_ROWS, False)
    cdef Seed* parts = <Seed*>searcher.seeder.seeds.data
    cdef size_t number
    cdef int _strand
    for number in range(searcher.query_count):
        for _strand in range(sought_strands(&searcher.queries[number])):
            survey_strand(searcher, &searcher.queries[number], parts)
            parts += searcher.queries[number].max_errors + 1
    return run_recuts(&searcher.recuts, searcher.partitioner.seeder, rule)


cdef int plan_parts(Searcher searcher, size_t number, int strand, const Seed* parts) except -1 nogil:
    """Settle the rare parts, and queue walks from the others."""
    cdef Query* query = &searcher.queries[number]
    cdef Span spans[MAX_ERRORS + 1]
    cdef uint64_t settled = 0
    cdef bint must_walk = False
    cdef int part, length
    for part in range(query.max_errors + 1):
        spans[part] = Span(parts[part].interval, parts[part].start, number, 0, strand, 0, False)
        if parts[part].interval.size > SETTLED_ROWS:
            # The k-mer table alone is not exact: it counts the text's last suffixes too.
            length = parts[part].stop - parts[part].start
            spans[part].complete = length == query.length > searcher.index.kmer_length
            if not spans[part].complete:
                must_walk = True
                continue
        settled |= 1ULL << part
        if parts[part].interval.size:
            (<Span*>append(&searcher.spans, sizeof(Span)))[0] = spans[part]
    if must_walk:
        searcher.backtracker.add_routes(query, parts, spans, settled)
    return 0


cdef int64_t plan_strand(Searcher searcher, size_t number, int strand, const Seed* parts) except -1 nogil:
    """Return a number of rows that bounds what it may have to locate."""
    cdef Query* query = &searcher.queries[number]
    cdef int64_t partition_rows, rows = 0
    cdef int part
    for part in range(query.max_errors + 1):
        rows += parts[part].interval.size
    if rows >= PARTITION_ROWS:
        partition_rows = searcher.partitioner.add_spans(
            query, Span(parts.interval, 0, number, 0, strand, 0, False),
            min(rows * query.max_errors // WALKED_FRACTION, <int64_t>MOST_PARTITION_ROWS), &searcher.spans,
        )
        if partition_rows != NOT_COVERED:
            query.has_tracts = True
            return partition_rows
    plan_parts(searcher, number, strand, parts)
    return rows


cdef int64_t plan_query(Searcher searcher, size_t number, Vector* hits) except -1 nogil:
    """Return what `plan_strand` does, for all strands."""
    cdef Query* query = &searcher.queries[number]
    cdef const Seed* parts = <Seed*>searcher.seeder.seeds.data + searcher.next_seed
    cdef int part, strand, part_count = query.max_errors + 1
    cdef int64_t rows = 0
    searcher.next_seed += sought_strands(query) * part_count
    for part in range(sought_strands(query) * part_count):
        rows += parts[part].interval.size
    query.is_declined = 0 < query.most_rows < rows
    query.is_costly = rows >= COSTLY_ROWS and not query.is_declined
    query.is_recalled = query.is_costly and recall(&searcher.memo, query, hits)
    if query.is_recalled or query.is_declined:
        return query.hit_count
    rows = 0
    for strand in range(query.strands):
        if is_sought(query, strand):
            rows += plan_strand(searcher, number, strand, parts)
            parts += part_count
    return rows


cdef int sweep_if_vast(Searcher searcher, int32_t last) except -1 nogil:
    """Hand the spans of the last query to the sweeper if they have too many rows to hold."""
    cdef Span* spans = <Span*>searcher.spans.data
    cdef size_t number, kept = 0
    cdef uint64_t rows = 0
    for number in range(searcher.spans.count):
        rows += rows_to_locate(&searcher.queries[last], &spans[number]) if spans[number].query == last else 0
    if rows <= SWEPT_ROWS:
        return 0
    searcher.queries[last].is_swept = True
    searcher.sweeper.begin(&searcher.queries[last])
    for number in range(searcher.spans.count):
        if spans[number].query == last:
            searcher.sweeper.mark(&spans[number])
        else:
            spans[kept] = spans[number]
            kept += 1
    searcher.spans.count = kept
    return 0


cdef size_t allot_rows(Searcher searcher, size_t first) noexcept nogil:
    """Give each query a run of the rows to locate, kept in its hit fields for now. Return their total."""
    cdef const Span* spans = <Span*>searcher.spans.data
    cdef Query* query
    cdef size_t number, total = 0
    for number in range(searcher.spans.count):
        query = &searcher.queries[spans[number].query]
        if is_sampled(query, &spans[number]):
            query.crowded_errors = min(query.crowded_errors, spans[number].errors)
    for number in range(searcher.spans.count):
        query = &searcher.queries[spans[number].query]
        if spans[number].errors <= query.crowded_errors:
            query.hit_count += rows_to_locate(query, &spans[number])
    for number in range(first, searcher.answered):
        query = &searcher.queries[number]
        if not query.is_recalled:
            query.first_hit = total
            total += query.hit_count
            query.hit_count = 0
    return total


cdef inline void list_rows(Query* query, const Span* span, uint64_t* rows, uint64_t* keys) noexcept nogil:
    cdef uint64_t number, count = rows_to_locate(query, span), size = span.interval.size
    cdef size_t place = query.first_hit + query.hit_count
    cdef Weight weight
    weight.value = 1 if count == size else <float>size / count
    for number in range(count):
        keys[place + number] = diagonal_key(span.strand, -span.offset, weight.bits >> NOTE_BITS)
        rows[place + number] = span.interval.start + sampled_row(size, number, count, query.hash)
    query.hit_count += count


cdef void undo_mirroring(Searcher searcher, const Query* query, uint64_t* keys) noexcept nogil:
    cdef size_t number
    for number in range(query.hit_count):
        if is_mirrored(searcher.index, diagonal_of(keys[number])):
            keys[number] = mirror_image(searcher.index, keys[number], query.length, note_of(keys[number]))


cdef int locate_spans(Searcher searcher, size_t first) except -1 nogil:
    cdef size_t number, total = allot_rows(searcher, first)
    cdef uint64_t* rows = <uint64_t*>reserve(&searcher.rows, total * sizeof(uint64_t))
    cdef uint64_t* keys = <uint64_t*>reserve(&searcher.keys, total * sizeof(uint64_t))
    cdef const Span* spans = <Span*>searcher.spans.data
    cdef Query* query
    for number in range(searcher.spans.count):
        query = &searcher.queries[spans[number].query]
        if spans[number].errors <= query.crowded_errors:
            list_rows(query, &spans[number], rows, keys)
    locate_rows(searcher.index, rows, total)
    for number in range(total):
        keys[number] += rows[number] << NOTE_BITS
    for number in range(first, searcher.answered if has_mirror(searcher.index) else first):
        query = &searcher.queries[number]
        if not query.is_recalled:
            undo_mirroring(searcher, query, keys + query.first_hit)
    searcher.keys.count = total
    return 0


cdef int64_t order_candidates(Searcher searcher, const Query* query) except -1 nogil:
    """Sort those that are to be verified, and return their number."""
    cdef size_t number, count = query.hit_count
    if count > UNSIFTED_ROWS and searcher.index.packed_text and not query.has_tracts:
        count = sift(&searcher.sieve, query, &searcher.keys)
    else:
        for number in range(query.first_hit, query.first_hit + count):
            prefetch_candidates(&searcher.sieve, query, &searcher.keys, number)
    sort_keys(<uint64_t*>searcher.keys.data + query.first_hit, count, &searcher.rows)
    return count


cdef int verify_candidates(Searcher searcher, Query* query, Vector* hits) except -1 nogil:
    """Candidates whose bands touch are verified together, so that each locus is seen once and whole."""
    cdef const uint64_t* keys = <uint64_t*>searcher.keys.data
    cdef size_t number, stop = query.first_hit + order_candidates(searcher, query), first_hit = hits.count
    cdef uint64_t reach = band_reach(query, searcher.verifier.allows_gaps)
    cdef bint in_band = False
    cdef Band band
    cdef Weight weight
    searcher.verifier.lead.mismatches = NO_LEAD
    for number in range(query.first_hit, stop):
        if not in_band:
            band = Band(diagonal_of(keys[number]), 0, strand_of(keys[number]), 0)
        weight.bits = note_of(keys[number]) << NOTE_BITS
        band.weight = max(band.weight, weight.value)
        in_band = number + 1 < stop and separation(keys[number], keys[number + 1]) <= reach
        if not in_band:
            band.last = diagonal_of(keys[number])
            searcher.verifier.verify(query, band, hits)
    query.lead = searcher.verifier.lead
    query.first_hit = first_hit
    query.hit_count = hits.count - first_hit
    return remember(&searcher.memo, query, hits) if query.is_costly else 0


cdef int advance(Searcher searcher, Vector* hits) except -1 nogil:
    """Answer at least one more query, replacing `hits`."""
    cdef size_t number, first = searcher.answered
    cdef int64_t rows = 0
    searcher.spans.count = hits.count = 0
    reserve(hits, 0)  # so that even an empty run of hits has an address
    while searcher.answered < searcher.query_count and rows < ROWS_PER_ADVANCE:
        rows += plan_query(searcher, searcher.answered, hits)
        searcher.answered += 1
    searcher.backtracker.run(&searcher.spans)
    sweep_if_vast(searcher, searcher.answered - 1)
    locate_spans(searcher, first)
    for number in range(first, searcher.answered):
        if not searcher.queries[number].is_recalled:
            verify_candidates(searcher, &searcher.queries[number], hits)
    return 0


cdef inline int next_linear_hits(Searcher searcher, const Query* query, HitRun* run) except -1 nogil:
    if not query.is_swept:
        run[0] = HitRun(hit_at(&searcher.hits, query.first_hit), 0 if run.count else query.hit_count)
    else:
        if run.count == 0:
            searcher.sweeper.rewind()
        searcher.sweeper.advance(&searcher.hits)
        run[0] = HitRun(hit_at(&searcher.hits, 0), searcher.hits.count)
    return run.count > 0


cdef int next_hits_with_origins(Searcher self, const Query* query, HitRun* run) except -1 nogil:
    cdef Hit hit
    if run.count == 0:
        self.linear, self.has_ended = HitRun(NULL, 0), False
    self.kept.count = 0
    reserve(&self.kept, 0)
    while self.kept.count == 0 and not self.has_ended:
        self.has_ended = not next_linear_hits(self, query, &self.linear) or not query.is_swept
        for hit in self.linear.hits[: self.linear.count]:
            if not self.junctions.origins.answers_for(query, &hit):
                append_items(&self.kept, &hit, 1, sizeof(Hit))
        if self.has_ended:
            self.junctions.add_hits(query, &self.kept)
    run[0] = HitRun(hit_at(&self.kept, 0), self.kept.count)
    return run.count > 0


cdef class Searcher:
    """Queries in with `ask`, hits out with `next_hits`."""

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps, bint winds=False):
        self.index = &stored.view
        self.junctions = Junctions(stored, allows_gaps) if winds and self.index.circles != NULL else None
        self.seeder = Seeder(stored)
        self.partitioner = Partitioner(stored, allows_gaps)
        self.backtracker = Backtracker(self.seeder, allows_gaps)
        self.sieve.index, self.sieve.allows_gaps = self.index, allows_gaps
        self.verifier = Verifier(stored, allows_gaps)
        self.sweeper = Sweeper(self.verifier)

    def __dealloc__(self):
        release(&self.spans)
        release(&self.rows)
        release(&self.keys)
        release(&self.hits)
        release(&self.kept)
        release(&self.recuts.queue)
        release(&self.recuts.parts)
        for strand in range(MOST_STRANDS):
            release(&self.sieve.room[strand])
        forget_all(&self.memo)

    cdef int ask(self, Query* queries, size_t count) except -1 nogil:
        cdef size_t number
        self.queries = queries
        self.query_count = count
        self.answered = self.next_seed = self.seeder.seeds.count = 0
        for number in range(count):
            queries[number].hit_count = 0
            queries[number].is_repetitive = queries[number].is_swept = queries[number].has_tracts = False
            queries[number].crowded_errors = NOT_CROWDED
            add_parts(&queries[number], &self.seeder.seeds)
        cdef int32_t enough = self.seeder.chance_length + SEED_BEYOND_CHANCE
        self.seeder.run(SeedRule(enough, few_rows=1, most_rows=SETTLED_ROWS, keep_longest=False))
        return recut_strands(self)

    cdef int next_hits(self, size_t number, HitRun* run) except -1 nogil:
        """Go through a query's hits, by strand and position: in one run, or in many if they are vast.

        Start with an empty run. At the end this returns False and leaves it empty, to go through them again.
        Take the queries in order. The answer's fields of a query are set once this has been called for it.
        """
        cdef const Query* query = &self.queries[number]
        while number >= self.answered:
            advance(self, &self.hits)
        if self.junctions is None or query.is_declined:
            return next_linear_hits(self, query, run)
        return next_hits_with_origins(self, query, run)
