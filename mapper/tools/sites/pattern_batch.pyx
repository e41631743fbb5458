"""The searcher, for patterns that come from Python and hits that go back as bytes."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.search.origins cimport OriginVerifier
from mapper.search.query cimport CODE_PADDING, Hit, Query
from mapper.search.searcher cimport HitRun, Searcher
from mapper.tools.sites.match cimport MATCHES_PER_RUN, Match

PADDING = bytes(CODE_PADDING)


cdef inline bint comes_after(const Hit* hit, const Hit* other) noexcept nogil:
    return hit.start > other.start if hit.strand == other.strand else hit.strand > other.strand


cdef class PatternSearch:
    cdef Searcher searcher
    cdef OriginVerifier origins
    cdef Vector queries
    cdef Vector matches
    cdef size_t next_query
    cdef size_t next_origin_hit
    cdef HitRun run

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.searcher = Searcher(stored, allows_gaps)
        self.origins = OriginVerifier(stored, allows_gaps)

    def __dealloc__(self):
        release(&self.queries)
        release(&self.matches)

    def search(self, list patterns, int max_errors, int64_t first_number):
        """Yield runs of `Match`. A pattern is the codes of one or two strands, each followed by PADDING."""
        cdef size_t count = len(patterns)
        cdef bytes codes
        cdef Query* query = <Query*>reserve(&self.queries, count * sizeof(Query))
        memset(query, 0, count * sizeof(Query))
        for strands in patterns:
            for strand, codes in enumerate(strands):
                query.codes[strand] = codes
            query.length = len(strands[0]) - CODE_PADDING
            query.strands = len(strands)
            query.max_errors = max_errors
            query += 1
        with nogil:
            self.searcher.ask(<Query*>self.queries.data, count)
        self.queries.count, self.next_query, self.run = count, 0, HitRun(NULL, 0)
        while self.next_query < count:
            with nogil:
                self.collect(first_number)
            if self.matches.count:
                yield self.matches.data[:self.matches.count * sizeof(Match)]

    cdef int collect(self, int64_t first_number) except -1 nogil:
        cdef const Query* query
        self.matches.count = 0
        while self.next_query < self.queries.count and self.matches.count < MATCHES_PER_RUN:
            query = <Query*>self.queries.data + self.next_query
            if self.run.count == 0:
                self.origins.find(query)
                self.next_origin_hit = 0
            if self.searcher.next_hits(self.next_query, &self.run):
                self.add_run(query, first_number + self.next_query)
            else:
                self.add_origin_hits(NULL, first_number + self.next_query)
                self.next_query += 1
        return 0

    cdef int add_run(self, const Query* query, int64_t pattern) except -1 nogil:
        cdef const Hit* hit
        cdef size_t number
        for number in range(self.run.count):
            hit = &self.run.hits[number]
            if self.origins.circles.contigs.count:
                if self.origins.answers_for(query, hit):
                    continue
                self.add_origin_hits(hit, pattern)
            self.add_match(hit, pattern)
        return 0

    cdef int add_origin_hits(self, const Hit* before, int64_t pattern) except -1 nogil:
        """Those that come before a hit, or else all that are left."""
        cdef const Hit* hit
        while self.next_origin_hit < self.origins.hits.count:
            hit = <Hit*>self.origins.hits.data + self.next_origin_hit
            if before and comes_after(hit, before):
                break
            self.add_match(hit, pattern)
            self.next_origin_hit += 1
        return 0

    cdef inline int add_match(self, const Hit* hit, int64_t pattern) except -1 nogil:
        cdef int64_t start = hit.start - self.searcher.index.contig_starts[hit.contig]
        (<Match*>append(&self.matches, sizeof(Match)))[0] = Match(
            pattern, hit.contig, start, start + hit.length, hit.strand, hit.errors
        )
        return 0
