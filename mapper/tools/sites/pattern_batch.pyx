"""The searcher, for patterns that come from Python and hits that go back as bytes."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport CODE_PADDING, Hit, HitRun, Query
from mapper.search.searcher cimport Searcher
from mapper.tools.sites.match cimport MATCHES_PER_RUN, Match

PADDING = bytes(CODE_PADDING)


cdef class PatternSearch:
    cdef Searcher searcher
    cdef Vector queries
    cdef Vector matches
    cdef size_t next_query
    cdef HitRun run

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.searcher = Searcher(stored, allows_gaps)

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
        cdef int64_t start, pattern
        cdef Hit hit
        self.matches.count = 0
        while self.next_query < self.queries.count and self.matches.count < MATCHES_PER_RUN:
            pattern = first_number + self.next_query
            self.next_query += not self.searcher.next_hits(self.next_query, &self.run)
            for hit in self.run.hits[: self.run.count]:
                start = hit.start - self.searcher.index.contig_starts[hit.contig]
                (<Match*>append(&self.matches, sizeof(Match)))[0] = Match(
                    pattern, hit.contig, start, start + hit.length, hit.strand, hit.errors
                )
        return 0
