"""Each read's best hits and their runners-up, searched in rounds that allow ever more errors."""

from libc.math cimport log10f
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy

from mapper.align.batch cimport ABSENT
from mapper.align.place cimport NO_HIT, Subject, is_searchable
from mapper.align.sample cimport Sample, Stratum, start_sample, takes
from mapper.native.vector cimport Vector, append, append_many, release, reserve
from mapper.search.query cimport MAX_ERRORS, Hit, Query
from mapper.search.searcher cimport Searcher


cdef enum:
    EXACT_BEST_HITS = 250  # X0 is exact up to here
    COPY_LIMIT = 256  # hits kept for each number of errors
    COPY_LIMIT_GROWTH = 16
    LAST_COPY_LIMIT = 1 << 20
    MANY_TIES = 8  # with so many best hits, runners-up no longer change MAPQ
    PRIOR_BASES = 100  # a read's error rate is judged as if it had so many more bases, and one more error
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


cdef inline void note_best(Subject* subject, const Hit* hits, size_t count) noexcept nogil:
    cdef size_t number
    subject.best_errors = NO_HIT
    subject.best_hits = 0
    for number in range(count):
        if hits[number].errors < subject.best_errors:
            subject.best_errors = hits[number].errors
            subject.best_hits = 0
        subject.best_hits += hits[number].errors == subject.best_errors


cdef int keep_sample(Subject* subject, const Hit* hits, size_t count, Vector* kept) except -1 nogil:
    """Keep evenly spread hits for each number of errors, weighted to stand for the others."""
    cdef Sample sample
    cdef Stratum* stratum
    cdef size_t number
    cdef Hit* hit
    start_sample(&sample, MAX_ERRORS, subject.query.hash)
    for number in range(count):
        stratum = &sample.strata[hits[number].errors]
        stratum.total += 1
        if stratum.total <= COPY_LIMIT:
            stratum.quota += 1
        else:
            subject.listed_errors = min(subject.listed_errors, hits[number].errors - 1)
    for number in range(count):
        if takes(&sample, hits[number].errors):
            stratum = &sample.strata[hits[number].errors]
            hit = <Hit*>append(kept, sizeof(Hit))
            hit[0] = hits[number]
            hit.weight *= <float>stratum.total / stratum.quota
    return 0


cdef int keep_hits(Subject* subject, const Query* query, const Hit* hits, Vector* kept) except -1 nogil:
    subject.listed_errors = min(query.max_errors, query.crowded_errors - 1)
    subject.searched_errors = min(query.max_errors, query.crowded_errors, subject.query.max_errors)
    subject.first_hit = kept.count
    if query.hit_count > COPY_LIMIT:
        keep_sample(subject, hits, query.hit_count, kept)
    elif query.hit_count:
        memcpy(append_many(kept, query.hit_count, sizeof(Hit)), hits, query.hit_count * sizeof(Hit))
    subject.hit_count = kept.count - subject.first_hit
    subject.mismatch_cost = mismatch_cost(subject)
    subject.unlisted_margin = subject.mismatch_cost * max(0, subject.listed_errors + 1 - subject.best_errors)
    subject.unlisted_prior = REPETITIVE_PRIOR if query.is_repetitive else UNIQUE_PRIOR
    return 0


cdef int take_answer(Subject* subject, Query* query, const Hit* hits, Vector* kept) except -1 nogil:
    """Keep the hits and return 0, or else change the query for another round and return 1."""
    note_best(subject, hits, query.hit_count)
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
    return keep_hits(subject, query, hits, kept)


cdef int run_round(Strata strata) except -1 nogil:
    """Answer the queries, leaving those that need another round."""
    cdef Query* queries = <Query*>strata.queries.data
    cdef Subject** owners = <Subject**>strata.owners.data
    cdef size_t number = 0, remaining = 0
    cdef const Hit* hits
    strata.searcher.begin(queries, strata.queries.count)
    while number < strata.queries.count:
        strata.found.count = 0
        strata.searcher.advance(&strata.found)
        while number < strata.searcher.answered:
            hits = <Hit*>strata.found.data + queries[number].first_hit
            if take_answer(owners[number], &queries[number], hits, &strata.hits):
                queries[remaining] = queries[number]
                owners[remaining] = owners[number]
                remaining += 1
            number += 1
    strata.queries.count = strata.owners.count = remaining
    return 0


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
        reserve(&self.found, 0)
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
        while self.queries.count:
            run_round(self)
        for number in range(count):
            subject = &subjects[number]
            if lacks_runners_up(subject) and not (paired and is_backed(self, subject, &subjects[number ^ 1])):
                ask(self, subject, subject.best_errors + 1)
        while self.queries.count:
            run_round(self)
        return 0
