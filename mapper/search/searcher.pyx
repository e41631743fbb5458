"""Every hit of many patterns, found in stages that each run over the whole batch.

1. Each pattern is cut into one part more than it may have errors, and the parts are searched exactly.
2. A rare part is settled: its rows are candidates. The scheme's other searches are walked in the index.
3. Candidates are located, sifted, sorted, merged into bands and verified in the text.
4. The hits in the extra sequences are merged in.

The diagonals of a query's foothold are candidates too. With more tiles than errors, they are the only ones.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport release, reserve, words_of
from mapper.index.cursor cimport text_start
from mapper.index.locate cimport locate_rows
from mapper.index.mirror cimport has_mirror
from mapper.index.stored cimport StoredIndex
from mapper.search.backtrack cimport Backtracker
from mapper.search.cuts cimport add_parts
from mapper.search.diagonals cimport NOTE_BITS, candidate_key, sampled_row, unmirrored
from mapper.search.distances cimport fills_lanes, keep_near
from mapper.search.extra_hits cimport ExtraSearch
from mapper.search.memo cimport forget_all, recall, remember
from mapper.search.partition cimport NOT_COVERED, Partitioner
from mapper.search.query cimport (
    MAX_ERRORS, NOT_CROWDED, Foothold, HitRun, Query, Span, add_span, has_foothold, hit_at, is_sampled,
    is_sought, rows_to_locate, sought_strands, span_at,
)
from mapper.search.recut cimport SETTLED_ROWS, Recutter
from mapper.search.seeder cimport Seed, SeedRule, Seeder, seed_at
from mapper.search.sieve cimport is_worth_sifting, prefetch_candidates, release_sieve, sift
from mapper.search.sweeper cimport Sweeper
from mapper.search.tracts cimport SIMPLE_WINDOW, is_simple
from mapper.search.verifier cimport Verifier


cdef enum:
    SEED_BEYOND_CHANCE = 2  # symbols
    REPETITIVE_BEYOND_CHANCE = 8
    ROOMY_PARTS = 4  # of a chance match's length; a shorter strand has no better cut, unless it needs fewer
    PARTITION_ROWS = 1 << 9  # from here on, a strand is worth looking for tracts in
    WALKED_FRACTION = 16  # for each error, walking costs about one in so many rows; a new cut must cost less
    MOST_PARTITION_ROWS = 1 << 16
    ROWS_PER_ADVANCE = 1 << 17  # bounds memory: no further query is taken on once so many may be located
    COSTLY_ROWS = 1 << 12
    SWEPT_ROWS = 1 << 19  # more than a query can have that is not the last one taken on


cdef inline Progress* progress_of(Searcher searcher, size_t number) noexcept nogil:
    return <Progress*>searcher.progress.data + number


cdef inline bint is_simple_throughout(const uint8_t* codes, int32_t length) noexcept nogil:
    """Going by its two ends. It then has no rare pieces, and is left to the partitioner."""
    return length >= SIMPLE_WINDOW and is_simple(codes) and is_simple(codes + length - SIMPLE_WINDOW)


cdef int survey_strand(Searcher searcher, Query* query, Seed* parts) except -1 nogil:
    """Note whether it is repetitive, and queue it for a new cut if that is promising."""
    cdef int32_t part, length, chance_length = searcher.seeder.chance_length
    cdef int32_t telling_length = chance_length + 1 if query.foothold.tiles else 0  # tiles leave short gaps
    cdef uint64_t rows = 0
    for part in range(query.max_errors + 1):
        length = parts[part].stop - parts[part].start
        query.is_repetitive |= length > chance_length + REPETITIVE_BEYOND_CHANCE
        query.is_repetitive |= (parts[part].interval.size > 1) & (length >= telling_length)
        rows += parts[part].interval.size
    cdef bint has_room = query.length >= min(query.max_errors + 2, ROOMY_PARTS) * chance_length
    if query.max_errors and rows >= SETTLED_ROWS and has_room:
        if not is_simple_throughout(parts.codes, query.length):
            searcher.recutter.add(parts, query.max_errors + 1)
    return 0


cdef int recut_strands(Searcher searcher, SeedRule rule) except -1 nogil:
    cdef Seed* parts = seed_at(searcher.seeder, 0)
    cdef size_t number
    cdef int _strand
    for number in range(searcher.progress.count):
        if has_foothold(&searcher.queries[number]):
            continue
        for _strand in range(sought_strands(&searcher.queries[number])):
            survey_strand(searcher, &searcher.queries[number], parts)
            parts += searcher.queries[number].max_errors + 1
    return searcher.recutter.run(rule)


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
            add_span(&searcher.spans, &spans[part])
    if must_walk:
        searcher.backtracker.add_routes(query, parts, spans, settled)
    return 0


cdef int64_t plan_strand(Searcher searcher, size_t number, int strand, const Seed* parts) except -1 nogil:
    """Return a bound on the rows that it has to locate."""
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
            progress_of(searcher, number).has_tracts = True
            return partition_rows
    plan_parts(searcher, number, strand, parts)
    return rows


cdef int add_foothold(Searcher searcher, size_t number) except -1 nogil:
    """As the text's start, with an offset for each of its diagonals. Return the rows."""
    cdef const Foothold* foothold = &searcher.queries[number].foothold
    cdef Span span = Span(text_start(searcher.index), -foothold.first, number, 0, foothold.strand, 0, False)
    add_span(&searcher.spans, &span)
    if foothold.last != foothold.first:
        add_span(&searcher.spans, &span).offset = -foothold.last
    return 2


cdef inline bint are_whole_matches(Searcher searcher, const Query* query, const Seed* parts) noexcept nogil:
    """The k-mer table alone is not exact, nor is an index with a mirror."""
    cdef int strand
    if query.max_errors or query.length <= searcher.index.kmer_length or has_mirror(searcher.index):
        return False
    for strand in range(sought_strands(query)):
        if parts[strand].interval.size and parts[strand].start > 0:
            return False
    return searcher.index.packed_text


cdef int64_t plan_query(Searcher searcher, size_t number) except -1 nogil:
    """Return a bound on the rows and hits that it needs room for."""
    cdef Progress* progress = progress_of(searcher, number)
    cdef Query* query = &searcher.queries[number]
    cdef const Seed* parts = seed_at(searcher.seeder, searcher.next_seed)
    cdef int part, strand, part_count = query.max_errors + 1
    cdef int64_t rows = 0
    if has_foothold(query):
        query.is_declined = False
        return 1
    searcher.next_seed += sought_strands(query) * part_count
    for part in range(sought_strands(query) * part_count):
        rows += parts[part].interval.size
    query.is_declined = 0 < query.most_rows < rows
    progress.is_costly = rows >= COSTLY_ROWS and not query.is_declined
    progress.first_hit = searcher.hits.count
    progress.is_recalled = progress.is_costly and recall(&searcher.memo, query, &searcher.hits)
    progress.hit_count = searcher.hits.count - progress.first_hit
    if progress.is_recalled or query.is_declined:
        return progress.hit_count
    progress.is_exact = are_whole_matches(searcher, query, parts)
    rows = add_foothold(searcher, number) if query.foothold.tiles else 0
    for strand in range(query.strands):
        if is_sought(query, strand):
            rows += plan_strand(searcher, number, strand, parts)
            parts += part_count
    return rows


cdef int sweep_if_vast(Searcher searcher, int32_t last) except -1 nogil:
    """Hand the spans of the last query to the sweeper if they have too many rows to hold."""
    cdef Span* spans = span_at(&searcher.spans, 0)
    cdef size_t number, kept = 0
    cdef uint64_t rows = 0
    for number in range(searcher.spans.count):
        rows += rows_to_locate(&searcher.queries[last], &spans[number]) if spans[number].query == last else 0
    if rows <= SWEPT_ROWS:
        return 0
    progress_of(searcher, last).is_swept = True
    searcher.sweeper.begin(&searcher.queries[last])
    for number in range(searcher.spans.count):
        if spans[number].query == last:
            searcher.sweeper.mark(&spans[number])
        else:
            spans[kept] = spans[number]
            kept += 1
    searcher.spans.count = kept
    return 0


cdef size_t allot_candidates(Searcher searcher, size_t first) noexcept nogil:
    """Drop the spans with more errors than a sampled one. Make room for the rest; return their rows."""
    cdef Span* spans = span_at(&searcher.spans, 0)
    cdef Query* query
    cdef Progress* progress
    cdef size_t number, kept = 0, total = 0
    for number in range(searcher.spans.count):
        query = &searcher.queries[spans[number].query]
        if is_sampled(query, &spans[number]):
            query.crowded_errors = min(query.crowded_errors, spans[number].errors)
    for number in range(searcher.spans.count):
        query = &searcher.queries[spans[number].query]
        if spans[number].errors <= query.crowded_errors:
            progress = progress_of(searcher, spans[number].query)
            progress.candidate_count += rows_to_locate(query, &spans[number])
            spans[kept] = spans[number]
            kept += 1
    searcher.spans.count = kept
    for number in range(first, searcher.answered):
        progress = progress_of(searcher, number)
        total += progress.candidate_count
        progress.first_candidate = total
    return total


cdef void list_rows(Searcher searcher, const Span* span, uint64_t* rows, uint64_t* keys) noexcept nogil:
    """A query's room is filled from its end."""
    cdef const Query* query = &searcher.queries[span.query]
    cdef Progress* progress = progress_of(searcher, span.query)
    cdef uint64_t number, count = rows_to_locate(query, span), size = span.interval.size, hash = query.hash
    progress.first_candidate -= count
    cdef uint64_t key = candidate_key(span.strand, -span.offset, 1 if count == size else <float>size / count)
    cdef uint64_t first = progress.first_candidate, first_row = span.interval.start
    for number in range(count):
        keys[first + number] = key
        rows[first + number] = first_row + sampled_row(size, number, count, hash)


cdef int locate_spans(Searcher searcher, size_t first) except -1 nogil:
    cdef size_t number, total = allot_candidates(searcher, first)
    cdef uint64_t* rows = <uint64_t*>reserve(&searcher.rows, total * sizeof(uint64_t))
    cdef uint64_t* keys = <uint64_t*>reserve(&searcher.candidates, total * sizeof(uint64_t))
    for number in range(searcher.spans.count):
        list_rows(searcher, span_at(&searcher.spans, number), rows, keys)
    locate_rows(searcher.index, rows, total)
    for number in range(total):
        keys[number] += rows[number] << NOTE_BITS
    searcher.candidates.count = total
    return 0


cdef void undo_mirroring(Searcher searcher, size_t first) noexcept nogil:
    cdef uint64_t* key = words_of(&searcher.candidates)
    cdef size_t number, _candidate
    for number in range(first, searcher.answered):
        for _candidate in range(progress_of(searcher, number).candidate_count):
            key[0] = unmirrored(searcher.index, key[0], searcher.queries[number].length)
            key += 1


cdef int64_t shortlist(Searcher searcher, const Query* query, const Progress* progress) except -1 nogil:
    """Move the candidates that may be hits to the front of its own, sort them, and return their number."""
    cdef size_t number, first = progress.first_candidate, count = progress.candidate_count
    cdef uint64_t* keys = words_of(&searcher.candidates) + first
    cdef bint is_sifted = is_worth_sifting(&searcher.sieve, query, count) and not progress.has_tracts
    if is_sifted:
        count = sift(&searcher.sieve, query, &searcher.candidates, first, count)
    elif not progress.is_exact:
        for number in range(first, first + count):
            prefetch_candidates(&searcher.sieve, query, &searcher.candidates, number)
    sort_keys(keys, count, &searcher.rows)
    if is_sifted and searcher.sieve.allows_gaps and fills_lanes(query, count):
        return keep_near(searcher.index, query, keys, count)
    return count


cdef int verify_query(Searcher searcher, Query* query, Progress* progress) except -1 nogil:
    cdef const uint64_t* keys = words_of(&searcher.candidates) + progress.first_candidate
    progress.first_hit = searcher.hits.count
    if has_foothold(query):
        searcher.verifier.verify_foothold(query, &searcher.hits)
    elif progress.is_exact:
        searcher.verifier.verify_matches(query, keys, shortlist(searcher, query, progress), &searcher.hits)
    else:
        searcher.verifier.verify_candidates(query, keys, shortlist(searcher, query, progress), &searcher.hits)
    progress.hit_count = searcher.hits.count - progress.first_hit
    query.lead = searcher.verifier.lead
    if progress.is_costly and not progress.is_swept:
        remember(&searcher.memo, query, hit_at(&searcher.hits, progress.first_hit), progress.hit_count)
    return 0


cdef int advance(Searcher searcher) except -1 nogil:
    """Answer at least one more query."""
    cdef size_t number, first = searcher.answered
    cdef int64_t rows = 0
    searcher.spans.count = searcher.hits.count = 0
    while searcher.answered < searcher.progress.count and rows < ROWS_PER_ADVANCE:
        rows += plan_query(searcher, searcher.answered)
        searcher.answered += 1
    searcher.backtracker.run(&searcher.spans)
    sweep_if_vast(searcher, searcher.answered - 1)
    locate_spans(searcher, first)
    if has_mirror(searcher.index):
        undo_mirroring(searcher, first)
    for number in range(first, searcher.answered):
        if not progress_of(searcher, number).is_recalled:
            verify_query(searcher, &searcher.queries[number], progress_of(searcher, number))
    return 0


cdef inline int next_contig_hits(Searcher searcher, const Progress* progress, HitRun* run) except -1 nogil:
    if not progress.is_swept:
        run[0] = HitRun(hit_at(&searcher.hits, progress.first_hit), 0 if run.count else progress.hit_count)
    else:
        if run.count == 0:
            searcher.sweeper.rewind()
        searcher.sweeper.advance(&searcher.hits)
        run[0] = HitRun(hit_at(&searcher.hits, 0), searcher.hits.count)
    return run.count > 0


cdef int next_merged_hits(Searcher searcher, const Progress* progress, HitRun* run) except -1 nogil:
    cdef HitRun* contig_run = &searcher.contig_run
    cdef bint has_more = run.count == 0 or contig_run.count > 0
    if run.count == 0:
        contig_run.count = searcher.extra_search.merged_count = 0
    run.count = 0
    while has_more and run.count == 0:
        has_more = next_contig_hits(searcher, progress, contig_run) and progress.is_swept
        searcher.extra_search.merge(contig_run, not has_more, run)
    if not has_more:
        contig_run.count = 0
    return run.count > 0


cdef class Searcher:
    """Queries in with `ask`, hits out with `next_hits`. If it `winds`, a hit may outgrow its circle."""

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps, bint winds=False):
        self.index = &stored.view
        self.seeder = Seeder(stored)
        self.recutter = Recutter(stored)
        self.partitioner = Partitioner(stored, allows_gaps)
        self.backtracker = Backtracker(self.seeder, allows_gaps)
        self.sieve.index, self.sieve.allows_gaps = self.index, allows_gaps
        self.verifier = Verifier(stored, allows_gaps)
        self.sweeper = Sweeper(self.verifier)
        if self.index.circles != NULL:
            self.extra_search = ExtraSearch(self.seeder, allows_gaps, winds)
        reserve(&self.hits, 0)  # so that even an empty run of hits has an address

    def __dealloc__(self):
        release(&self.progress)
        release(&self.spans)
        release(&self.rows)
        release(&self.candidates)
        release(&self.hits)
        release_sieve(&self.sieve)
        forget_all(&self.memo)

    cdef int ask(self, Query* queries, size_t count) except -1 nogil:
        cdef int32_t enough = self.seeder.chance_length + SEED_BEYOND_CHANCE
        cdef SeedRule rule = SeedRule(enough, few_rows=1, most_rows=SETTLED_ROWS, keep_longest=False)
        cdef size_t number
        memset(reserve(&self.progress, count * sizeof(Progress)), 0, count * sizeof(Progress))
        self.queries, self.progress.count = queries, count
        self.answered = self.next_seed = self.seeder.seeds.count = 0
        if self.extra_search is not None:
            self.extra_search.query = NULL
        for number in range(count):
            queries[number].is_repetitive = queries[number].foothold.is_repetitive
            queries[number].crowded_errors = NOT_CROWDED
            if not has_foothold(&queries[number]):
                add_parts(&self.seeder.seeds, &queries[number], self.seeder.chance_length)
        self.seeder.run(rule)
        return recut_strands(self, rule)

    cdef int next_hits(self, size_t number, HitRun* run) except -1 nogil:
        """Go through a query's hits, by strand and position: in one run, or in many if they are vast.

        Start with an empty run. At the end this returns False and leaves it empty, to go through them again.
        Take the queries in order. The answer's fields of a query are set once this has been called for it.
        """
        cdef const Query* query = &self.queries[number]
        while number >= self.answered:
            advance(self)
        if self.extra_search is not None and not query.is_declined and self.extra_search.find(query):
            return next_merged_hits(self, progress_of(self, number), run)
        return next_contig_hits(self, progress_of(self, number), run)
