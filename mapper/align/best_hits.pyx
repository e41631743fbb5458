"""Each read's best hits and their runners-up, searched in rounds.

The first round is cheap, and mostly leaves a lead: a locus whose distance says how much the next must prove.
"""

from libc.math cimport log10f
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport llabs

from mapper.align.complexity cimport simple_bases
from mapper.align.read_state cimport (
    NO_HIT, Proof, ReadState, cut_length, is_searchable, unlisted_cost, unlisted_gap_cost,
)
from mapper.align.scope cimport Scope
from mapper.align.scoring cimport GAP_OPEN_COST, MAX_MAPQ
from mapper.align.slice cimport Slice, are_pairs_chosen
from mapper.align.stage cimport Stage
from mapper.core.batch cimport ABSENT
from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport append, release
from mapper.search.query cimport MAX_ERRORS, NO_LEAD, Hit, Lead, Query, hit_at
from mapper.search.sample cimport Sample, Stratum, offer, start_sample, takes
from mapper.search.scout cimport Scout, prefetch_lead
from mapper.search.searcher cimport HitRun
from mapper.search.verifier cimport Band


cdef enum:
    EXACT_BEST_HITS = 250  # X0 is exact up to here
    COPY_LIMIT = 256  # hits kept for each number of errors
    KEPT_COPIES = 32  # of more than that
    COPY_LIMIT_GROWTH = 16
    LAST_COPY_LIMIT = 1 << 20
    CHEAP_ROWS = 400  # a query with no more in its parts is worth answering even if less might do
    FEW_ROWS = 100  # likewise for one that can be done without
    TRUSTED_TILES = 2  # a lead with so many is very likely the read's origin
    POOR_BASES_PER_ERROR = 7
    JUNCTION_ERRORS = 2  # that the extra sequences are first tried with
    MANY_TIES = 8  # with so many best hits, runners-up no longer change MAPQ
    PRIOR_BASES = 100  # a read's error rate is judged as if it had so many more bases, and one more error
    SHORTEST_EXTRA_PART = 6  # runners-up beyond the error bound are not worth shorter parts
    # Phred odds against a candidate just beyond those searched, by whether the read's seeds were repetitive:
    REPETITIVE_PRIOR = 10
    UNIQUE_PRIOR = 40
    UNRIVALLED_PRIOR = 20  # they were, but it has turned out to have no runner-up

BEST_HITS_BOUND = EXACT_BEST_HITS


cdef enum Backing:  # of a read by its mate, against pairs with one more error in each
    UNBACKED
    OVERLAPPED  # the two errors may be one and the same
    BACKED


cdef inline bint is_alone(const ReadState* state) noexcept nogil:
    """Whether the read by itself makes any other locus negligible."""
    return state.hit_count == 1 and unlisted_cost(state) >= MAX_MAPQ


cdef Backing backing_of(
    BestHits best_hits, const ReadState* state, const ReadState* mate, int32_t longest
) noexcept nogil:
    """There is none unless best hits of both mates lie together."""
    cdef const Hit* hits = hit_at(best_hits.hits, 0)
    cdef size_t own, other
    cdef int64_t distance
    if mate.best_hits > state.best_hits:  # it is this read that must tell the mate's copies apart
        return UNBACKED
    for own in range(state.first_hit, state.first_hit + state.hit_count):
        if hits[own].errors == state.best_errors:
            for other in range(mate.first_hit, mate.first_hit + mate.hit_count):
                distance = llabs(hits[own].start - hits[other].start)
                if distance <= longest and hits[other].errors == mate.best_errors and (
                    hits[other].contig == hits[own].contig
                ):
                    if 4 * distance >= 3 * state.query.length or is_alone(state) or is_alone(mate):
                        return BACKED
                    return OVERLAPPED
    return UNBACKED


cdef inline int32_t mismatch_cost(const ReadState* state) noexcept nogil:
    cdef int errors = min(state.best_errors, state.query.max_errors + 1)
    return <int32_t>(10 * log10f(3.0 * (state.query.length + PRIOR_BASES) / (errors + 1)))


cdef inline Query* query_at(BestHits best_hits, size_t number) noexcept nogil:
    return <Query*>best_hits.queries.data + number


cdef int count_hits(BestHits best_hits, ReadState* state, size_t asked, Sample* sample) except -1 nogil:
    cdef const Query* query = query_at(best_hits, asked)
    cdef HitRun run = HitRun(NULL, 0)
    cdef size_t number
    cdef int errors
    start_sample(sample, query.max_errors, query.hash)
    while best_hits.scope.next_hits(state, asked, &run):
        for number in range(run.count):
            offer(sample, run.hits[number].errors, COPY_LIMIT)
    if query.is_declined:
        return 0
    state.best_errors, state.best_hits = NO_HIT, 0
    for errors in range(query.max_errors, -1, -1):
        if sample.strata[errors].total:
            state.best_errors, state.best_hits = errors, sample.strata[errors].total
    return 0


cdef int keep_hits(BestHits best_hits, ReadState* state, size_t asked, Sample* sample) except -1 nogil:
    """Where there are too many with some number of errors, a sample is weighted to stand for them."""
    cdef const Query* query = query_at(best_hits, asked)
    cdef HitRun run = HitRun(NULL, 0)
    cdef Stratum* stratum
    cdef size_t number
    cdef Hit* hit
    cdef int errors
    state.listed_errors = min(query.max_errors, query.crowded_errors - 1)
    for errors in range(query.max_errors + 1):
        if sample.strata[errors].total > COPY_LIMIT:
            state.listed_errors = min(state.listed_errors, errors - 1)
        if errors > state.listed_errors:
            sample.strata[errors].quota = min(sample.strata[errors].quota, <uint64_t>KEPT_COPIES)
    state.first_hit = best_hits.hits.count
    while best_hits.scope.next_hits(state, asked, &run):
        for number in range(run.count):
            if takes(sample, run.hits[number].errors):
                hit = <Hit*>append(best_hits.hits, sizeof(Hit))
                hit[0] = run.hits[number]
                stratum = &sample.strata[hit.errors]
                hit.weight *= <float>stratum.total / stratum.quota
    state.hit_count = best_hits.hits.count - state.first_hit
    return 0


cdef inline void note_coverage(ReadState* state, const Query* query) noexcept nogil:
    if cut_length(state) == state.trimmed:
        state.proof = Proof(
            state.best_hits, min(query.max_errors, query.crowded_errors, state.query.max_errors)
        )
    state.query.is_repetitive = query.is_repetitive
    state.mismatch_cost = mismatch_cost(state)
    state.unlisted_margin = state.mismatch_cost * max(0, state.listed_errors + 1 - state.best_errors)
    state.unlisted_prior = REPETITIVE_PRIOR if query.is_repetitive else UNIQUE_PRIOR
    if query.is_repetitive and state.hit_count == 1 and state.listed_errors > state.best_errors:
        state.unlisted_prior = UNRIVALLED_PRIOR


cdef int hit_at_lead(BestHits best_hits, const ReadState* state, Lead lead, Hit* best) except -1 nogil:
    """Replace `best`, the lead as it is, if gaps make for fewer errors within the bound."""
    cdef Query probe = state.query
    cdef Hit hit
    probe.max_errors = min(probe.max_errors, lead.mismatches)
    best_hits.probed.count = 0
    best_hits.searcher.verifier.verify(
        &probe, Band(lead.diagonal, lead.diagonal, lead.strand, 1), &best_hits.probed
    )
    for hit in hit_at(&best_hits.probed, 0)[: best_hits.probed.count]:
        if hit.errors < best.errors:
            best[0] = hit
    return 0


cdef inline int stands_on_tiles(
    BestHits best_hits, const ReadState* state, Query* query, const Hit* hit, int proved
) except -1 nogil:
    """Whether the tiles there rule out any better hit. If so ask for that, and for runners-up if they can."""
    cdef int errors = max(proved + 1, hit.errors)
    best_hits.scout.find_foothold(query, hit)
    if query.foothold.tiles <= min(errors, state.query.max_errors):
        return False
    query.max_errors = min(errors + 1, query.foothold.tiles - 1, state.query.max_errors)
    return True


cdef inline void aim(ReadState* state, Query* query, int errors, int fallback_errors) noexcept nogil:
    """Ask for so many errors if that is cheap, and else for the fewer."""
    query.max_errors = min(errors, state.query.max_errors)
    state.fallback_errors = min(fallback_errors, query.max_errors)
    query.most_rows = CHEAP_ROWS if state.fallback_errors < query.max_errors else 0


cdef int follow_lead(BestHits best_hits, ReadState* state, Query* query, int proved) except -1 nogil:
    """For a read with no hit of `proved` errors."""
    cdef Lead lead = query.lead
    cdef Hit hit
    hit.start, hit.length, hit.strand = lead.diagonal, query.length, lead.strand
    hit.errors, hit.gapped = min(lead.mismatches, <int32_t>NO_HIT), False
    if stands_on_tiles(best_hits, state, query, &hit, proved):
        return 0
    if lead.mismatches > max(2, proved + 1):
        hit_at_lead(best_hits, state, lead, &hit)
        if hit.gapped and stands_on_tiles(best_hits, state, query, &hit, proved):
            return 0
    # A lead without tiles may be a poor copy of a repeat, so then the errors at most double.
    cdef int errors = max(proved + 1, hit.errors)
    cdef int cautious = errors if query.foothold.tiles >= TRUSTED_TILES else 2 * max(1, proved)
    aim(state, query, errors + (not best_hits.paired), min(errors, cautious))
    return 0


cdef int plan_next_round(BestHits best_hits, ReadState* state, Query* query) except -1 nogil:
    """For a read with no hit yet."""
    cdef int proved = query.max_errors
    if query.lead.mismatches != NO_LEAD:
        follow_lead(best_hits, state, query, proved)
    elif proved == 0:
        aim(state, query, 2 + (not best_hits.paired), 1)
    else:
        aim(state, query, MAX_ERRORS, 2 * proved)
    return 0


cdef int take_answer(BestHits best_hits, ReadState* state, size_t asked) except -1 nogil:
    """Keep the hits and return 0, or else change the query for another round and return 1."""
    cdef Query* query = query_at(best_hits, asked)
    cdef Sample sample
    count_hits(best_hits, state, asked, &sample)
    if query.is_declined:
        query.max_errors, query.most_rows = state.fallback_errors, 0
        return state.best_errors == NO_HIT  # runners-up can be done without
    if query.crowded_errors <= query.max_errors:
        # The sample may have fallen on rows that cover an N or two contigs, and so prove too little.
        if state.best_errors > query.crowded_errors or (
            state.best_errors == query.crowded_errors and state.best_hits < EXACT_BEST_HITS
        ):
            query.copy_limit *= COPY_LIMIT_GROWTH if query.copy_limit < LAST_COPY_LIMIT else 0
            return 1
    elif state.best_errors == NO_HIT and query.max_errors < state.query.max_errors:
        plan_next_round(best_hits, state, query)
        return 1
    keep_hits(best_hits, state, asked, &sample)
    query.is_repetitive = best_hits.scope.is_repetitive(query)
    note_coverage(state, query)
    return 0


cdef int may_hide_long_gap(BestHits best_hits, const ReadState* state) except -1 nogil:
    """Whether a copy of the best hit with one gap, too long to be a hit itself, would be likelier."""
    cdef int32_t cost = state.mismatch_cost * state.best_errors
    if not state.query.is_repetitive or cost <= GAP_OPEN_COST:
        return False
    best_hits.complexity.is_known = False
    return cost > unlisted_gap_cost(state) or (
        simple_bases(&best_hits.complexity, &state.query, 0, 0, state.query.length) > 0
    )


cdef inline Query* ask(BestHits best_hits, ReadState* state, int errors) except NULL nogil:
    cdef Query* query = <Query*>append(&best_hits.queries, sizeof(Query))
    query[0] = state.query
    query.max_errors = errors
    query.copy_limit = COPY_LIMIT
    query.lead.mismatches = NO_LEAD
    (<ReadState**>append(&best_hits.owners, sizeof(ReadState*)))[0] = state
    return query


cdef inline int ask_for_runners_up(BestHits best_hits, ReadState* state, int32_t most_rows) except -1 nogil:
    """Beyond the error bound a short read's are very costly, and a mate is the better witness."""
    cdef int errors = state.best_errors + 1
    cdef Query* query
    cdef int32_t chance_length = best_hits.searcher.seeder.chance_length
    cdef int32_t shortest_part = chance_length if best_hits.paired else SHORTEST_EXTRA_PART
    cdef bint is_tied = not best_hits.paired and state.best_errors == 0 and state.best_hits > 1
    if state.best_errors != state.listed_errors or state.best_hits >= MANY_TIES or is_tied:
        return 0
    if errors <= state.query.max_errors or errors < min(state.query.length // shortest_part, MAX_ERRORS + 1):
        query = ask(best_hits, state, errors)
        query.copy_limit, query.most_rows = KEPT_COPIES, most_rows
        if state.hit_count == 1:
            best_hits.scout.find_foothold(query, hit_at(best_hits.hits, state.first_hit))
    elif state.query.is_repetitive and not most_rows:
        state.unlisted_prior = 0
    return 0


cdef int follow_junction(BestHits best_hits, ReadState* state, Query* query) except -1 nogil:
    """A hit across an intron bounds the search as a lead does, and is cheap to find. False if none."""
    cdef int errors, most = min(query.max_errors, <int>JUNCTION_ERRORS)
    if best_hits.searcher.extra_search is None or not best_hits.searcher.extra_search.is_spliced:
        return False
    if query.lead.mismatches <= most:
        return False
    errors = best_hits.searcher.extra_search.least_errors(query[0], most)
    if errors <= most:
        aim(state, query, errors + (not best_hits.paired), errors)
    return errors <= most


cdef inline bint follows_mate(ReadState** owners, size_t number) noexcept nogil:
    return number > 0 and owners[number].number % 2 and owners[number - 1] == owners[number] - 1


cdef int plan_first_round(BestHits best_hits, ReadState* state, Query* query) except -1 nogil:
    """A single read needs its runners-up anyway, which a mate mostly does not."""
    if follow_junction(best_hits, state, query):
        return 0
    if query.lead.mismatches != NO_LEAD:
        return follow_lead(best_hits, state, query, -1)
    cdef int expected = poor_bases(state) // POOR_BASES_PER_ERROR
    if best_hits.scout.suits(query) and not query.foothold.is_repetitive:  # each of its seeds had an error
        aim(state, query, MAX_ERRORS, MAX_ERRORS)
    else:
        aim(state, query, expected + (not best_hits.paired), min(expected // 2, 2))
    return 0


cdef int search_in_rounds(BestHits best_hits) except -1 nogil:
    """Each round answers the queries, and leaves those that need another."""
    cdef Query* queries = query_at(best_hits, 0)
    cdef ReadState** owners = <ReadState**>best_hits.owners.data
    cdef size_t number, remaining
    while best_hits.queries.count:
        remaining = 0
        best_hits.searcher.ask(queries, best_hits.queries.count)
        for number in range(best_hits.queries.count):
            if take_answer(best_hits, owners[number], number):
                queries[remaining] = queries[number]
                owners[remaining] = owners[number]
                remaining += 1
        best_hits.queries.count = best_hits.owners.count = remaining
    return 0


cdef class BestHits(Stage):
    def __cinit__(self, Scope scope not None, options):
        self.scope, self.searcher = scope, scope.searcher
        self.scout = Scout(scope.stored)
        self.lists_every_hit = options.weighs_every_hit

    def __dealloc__(self):
        release(&self.queries)
        release(&self.owners)
        release(&self.probed)
        release(&self.complexity.counts)

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number
        self.paired, self.hits = are_pairs_chosen(reads), &reads.hits
        self.hits.count = self.queries.count = self.owners.count = 0
        for number in range(reads.count):
            reads.states[number].proof.searched_errors = ABSENT
            self.queue(&reads.states[number])
        return self.search_queued()

    cdef int queue(self, ReadState* state) except -1 nogil:
        state.best_errors = NO_HIT
        if is_searchable(state):
            ask(self, state, state.query.max_errors)
        return 0

    cdef int search_queued(self) except -1 nogil:
        cdef ReadState** owners = <ReadState**>self.owners.data
        cdef size_t number, ahead
        if not self.lists_every_hit:
            for number in range(self.queries.count):
                self.scout.add(query_at(self, number), self.paired and follows_mate(owners, number))
            self.scout.find_leads()
            for number in range(self.queries.count):
                for ahead in range(burst_start(number), burst_stop(number, self.queries.count)):
                    prefetch_lead(self.searcher.index, query_at(self, ahead))
                plan_first_round(self, owners[number], query_at(self, number))
        return search_in_rounds(self)


cdef class RunnersUp(Stage):
    """Searches for hits with one error more where they can change MAPQ, and marks the reads to be seeded."""

    cdef BestHits best_hits
    cdef bint whole_reads  # a hit then stands, however it compares with a longer gap

    def __cinit__(self, BestHits best_hits not None, options):
        self.best_hits, self.whole_reads = best_hits, options.aligns_whole_reads

    cdef inline int consider(self, Slice reads, size_t number) except -1 nogil:
        cdef ReadState* state = &reads.states[number]
        cdef Backing backing = UNBACKED
        if state.best_errors == NO_HIT:
            state.unexplained.stop = state.query.length if is_searchable(state) else 0
            return 0
        if are_pairs_chosen(reads):
            backing = backing_of(self.best_hits, state, &reads.states[number ^ 1], reads.geometry.longest)
        if backing == OVERLAPPED:  # if they are costly there mostly are some, so MAPQ is low anyway
            ask_for_runners_up(self.best_hits, state, FEW_ROWS)
        elif backing == UNBACKED:
            if not self.whole_reads and may_hide_long_gap(self.best_hits, state):
                state.unexplained.stop = state.query.length
            ask_for_runners_up(self.best_hits, state, 0)
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        """First mates go first: one that has no runner-up spares the second its search."""
        cdef size_t mate, template, mates = 2 if are_pairs_chosen(reads) else 1
        for mate in range(mates):
            for template in range(reads.count // mates):
                self.consider(reads, template * mates + mate)
            search_in_rounds(self.best_hits)
        return 0
