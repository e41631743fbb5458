"""The searcher, for patterns that come from Python and hits that go back as bytes."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport CODE_PADDING, Hit, Query
from mapper.search.searcher cimport HitRun, Searcher, next_hits

PADDING = bytes(CODE_PADDING)


cdef enum:
    MATCHES_PER_RUN = 1 << 15

cdef packed struct Match:  # as patterns.MATCH
    int64_t pattern
    int64_t contig
    int64_t start
    int64_t end
    uint8_t reverse
    uint8_t errors


cdef class PatternSearch:
    cdef Searcher searcher
    cdef Vector queries
    cdef Vector hits
    cdef Vector matches
    cdef size_t next_query
    cdef HitRun run

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.searcher = Searcher(stored, allows_gaps)

    def __dealloc__(self):
        release(&self.queries)
        release(&self.hits)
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
            self.searcher.begin(<Query*>self.queries.data, count)
        self.next_query, self.run = 0, HitRun(NULL, 0)
        while self.next_query < count:
            with nogil:
                self.collect(first_number)
            if self.matches.count:
                yield bytearray(self.matches.data[:self.matches.count * sizeof(Match)])

    cdef int collect(self, int64_t first_number) except -1 nogil:
        self.matches.count = 0
        while self.next_query < self.searcher.query_count and self.matches.count < MATCHES_PER_RUN:
            if self.next_query == self.searcher.answered:
                self.searcher.advance(&self.hits)
            if next_hits(self.searcher, &self.searcher.queries[self.next_query], &self.hits, &self.run):
                self.add_matches(first_number + self.next_query)
            else:
                self.next_query += 1
        return 0

    cdef int add_matches(self, int64_t pattern) except -1 nogil:
        cdef size_t number
        cdef const Hit* hit
        cdef int64_t start
        for number in range(self.run.count):
            hit = &self.run.hits[number]
            start = hit.start - self.searcher.index.contig_starts[hit.contig]
            (<Match*>append(&self.matches, sizeof(Match)))[0] = Match(
                pattern, hit.contig, start, start + hit.length, hit.strand, hit.errors
            )
        return 0
