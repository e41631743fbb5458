"""Each read's best hits and their runners-up, searched in rounds that allow ever more errors."""

from libc.math cimport log10f
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs

from mapper.align.batch cimport ABSENT
from mapper.align.place cimport NO_HIT, Subject, is_searchable, unlisted_gap_cost
from mapper.align.sample cimport Sample, Stratum, offer, start_sample, takes
from mapper.native.vector cimport append, release, reserve
from mapper.search.query cimport MAX_ERRORS, Hit, Query
from mapper.search.searcher cimport HitRun, Searcher, next_hits


cdef enum:
    EXACT_BEST_HITS = 250  # X0 is exact up to here
    COPY_LIMIT = 256  # hits kept for each number of errors
    COPY_LIMIT_GROWTH = 16
    LAST_COPY_LIMIT = 1 << 20
    MANY_TIES = 8  # with so many best hits, runners-up no longer change MAPQ
    PRIOR_BASES = 75  # a read's error rate is judged as if it had so many more bases, and one more error
    SHORTEST_EXTRA_PART = 6  # runners-up beyond the error bound are not worth shorter parts
    # Phred odds against a place just beyond those searched, by whether the read's seeds were repetitive:
    REPETITIVE_PRIOR = 10
    UNIQUE_PRIOR = 30

BEST_HITS_BOUND = EXACT_BEST_HITS


cdef inline bint lacks_runners_up(const Subject* subject) noexcept nogil:
    cdef int errors = subject.best_errors
    return errors == subject.listed_errors and subject.best_hits < MANY_TIES and (
        errors < subject.query.max_errors
        or (errors < MAX_ERRORS and subject.query.length >= (errors + 2) * SHORTEST_EXTRA_PART)
    )


cdef bint is_backed(Strata strata, const Subject* subject, const Subject* mate) noexcept nogil:
    """Whether best hits of both mates lie together. Any other pair has a listed hit, or two more errors."""
    cdef const Hit* hits = <Hit*>strata.hits.data
    cdef size_t own, other
    cdef int64_t distance
    if mate.best_hits > subject.best_hits:  # it is this read that must tell the mate's copies apart
        return False
    for own in range(subject.first_hit, subject.first_hit + subject.hit_count):
        if hits[own].errors == subject.best_errors:
            for other in range(mate.first_hit, mate.first_hit + mate.hit_count):
                distance = llabs(hits[own].start - hits[other].start)
                if distance <= strata.geometry.longest and hits[other].errors == mate.best_errors:
                    return True
    return False


cdef inline int32_t mismatch_cost(const Subject* subject) noexcept nogil:
    cdef int errors = min(subject.best_errors, subject.query.max_errors + 1)
    return <int32_t>(10 * log10f(3.0 * (subject.query.length + PRIOR_BASES) / (errors + 1)))


cdef int count_hits(Strata strata, Subject* subject, const Query* query, Sample* sample) except -1 nogil:
    cdef HitRun run = HitRun(NULL, 0)
    cdef size_t number
    cdef int errors
    start_sample(sample, query.max_errors, query.hash)
    while next_hits(strata.searcher, query, &strata.found, &run):
        for number in range(run.count):
            offer(sample, run.hits[number].errors, COPY_LIMIT)
    subject.best_errors, subject.best_hits = NO_HIT, 0
    for errors in range(query.max_errors, -1, -1):
        if sample.strata[errors].total:
            subject.best_errors, subject.best_hits = errors, sample.strata[errors].total
    return 0


cdef int keep_hits(Strata strata, Subject* subject, const Query* query, Sample* sample) except -1 nogil:
    """Where there are too many with some number of errors, a sample is weighted to stand for them."""
    cdef HitRun run = HitRun(NULL, 0)
    cdef Stratum* stratum
    cdef size_t number
    cdef Hit* hit
    cdef int errors
    subject.listed_errors = min(query.max_errors, query.crowded_errors - 1)
    for errors in range(query.max_errors + 1):
        if sample.strata[errors].total > COPY_LIMIT:
            subject.listed_errors = min(subject.listed_errors, errors - 1)
    subject.first_hit = strata.hits.count
    while next_hits(strata.searcher, query, &strata.found, &run):
        for number in range(run.count):
            if takes(sample, run.hits[number].errors):
                hit = <Hit*>append(&strata.hits, sizeof(Hit))
                hit[0] = run.hits[number]
                stratum = &sample.strata[hit.errors]
                hit.weight *= <float>stratum.total / stratum.quota
    subject.hit_count = strata.hits.count - subject.first_hit
    return 0


cdef inline void note_coverage(Subject* subject, const Query* query) noexcept nogil:
    subject.searched_errors = min(query.max_errors, query.crowded_errors, subject.query.max_errors)
    subject.query.is_repetitive = query.is_repetitive
    subject.mismatch_cost = mismatch_cost(subject)
    subject.unlisted_margin = subject.mismatch_cost * max(0, subject.listed_errors + 1 - subject.best_errors)
    subject.unlisted_prior = REPETITIVE_PRIOR if query.is_repetitive else UNIQUE_PRIOR


cdef int take_answer(Strata strata, Subject* subject, Query* query) except -1 nogil:
    """Keep the hits and return 0, or else change the query for another round and return 1."""
    cdef Sample sample
    count_hits(strata, subject, query, &sample)
    if query.crowded_errors <= query.max_errors:
        # The sample may have fallen on rows that cover an N or two contigs, and so prove too little.
        if subject.best_errors > query.crowded_errors or (
            subject.best_errors == query.crowded_errors and subject.best_hits < EXACT_BEST_HITS
        ):
            query.copy_limit *= COPY_LIMIT_GROWTH if query.copy_limit < LAST_COPY_LIMIT else 0
            return 1
    elif subject.best_errors == NO_HIT and query.max_errors < subject.query.max_errors:
        query.max_errors = min(2 * query.max_errors, subject.query.max_errors)
        return 1
    keep_hits(strata, subject, query, &sample)
    note_coverage(subject, query)
    return 0


cdef int run_rounds(Strata strata) except -1 nogil:
    """Each round answers the queries, and leaves those that need another."""
    cdef Query* queries = <Query*>strata.queries.data
    cdef Subject** owners = <Subject**>strata.owners.data
    cdef size_t number, remaining
    while strata.queries.count:
        remaining = 0
        strata.searcher.begin(queries, strata.queries.count)
        for number in range(strata.queries.count):
            if number == strata.searcher.answered:
                strata.searcher.advance(&strata.found)
            if take_answer(strata, owners[number], &queries[number]):
                queries[remaining] = queries[number]
                owners[remaining] = owners[number]
                remaining += 1
        strata.queries.count = strata.owners.count = remaining
    return 0


cdef inline bint may_hide_long_gap(const Subject* subject) noexcept nogil:
    """Whether a copy of the best hit with one gap, too long to be a hit itself, would be likelier."""
    return subject.query.is_repetitive and (
        subject.mismatch_cost * subject.best_errors > unlisted_gap_cost(subject)
    )


cdef inline int ask(Strata strata, Subject* subject, int errors) except -1 nogil:
    cdef Query* query = <Query*>append(&strata.queries, sizeof(Query))
    query[0] = subject.query
    query.max_errors = errors
    query.copy_limit = COPY_LIMIT
    (<Subject**>append(&strata.owners, sizeof(Subject*)))[0] = subject
    return 0


cdef class Strata:
    def __cinit__(self, Searcher searcher not None, dict geometry not None):
        self.geometry = geometry
        self.searcher = searcher
        reserve(&self.hits, 0)

    def __dealloc__(self):
        release(&self.queries)
        release(&self.owners)
        release(&self.found)
        release(&self.hits)

    cdef int find_best(self, Subject* subjects, size_t count, bint paired) except -1 nogil:
        cdef size_t number
        cdef Subject* subject
        self.hits.count = self.queries.count = self.owners.count = 0
        for number in range(count):
            subject = &subjects[number]
            subject.best_errors = NO_HIT
            subject.searched_errors = ABSENT
            if is_searchable(subject):
                ask(self, subject, min(1, subject.query.max_errors))
        run_rounds(self)
        for number in range(count):
            subject = &subjects[number]
            if subject.best_errors == NO_HIT:
                subject.needs_seeds = is_searchable(subject)
            elif not (paired and is_backed(self, subject, &subjects[number ^ 1])):
                subject.needs_seeds = may_hide_long_gap(subject)
                if lacks_runners_up(subject):
                    ask(self, subject, subject.best_errors + 1)
        return run_rounds(self)
