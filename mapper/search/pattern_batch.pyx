"""The searcher, for patterns that come from Python and hits that go back as bytes."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from mapper.index.stored cimport StoredIndex
from mapper.native.vector cimport Vector, append, release, reserve
from mapper.search.query cimport CODE_PADDING, Hit, Query
from mapper.search.searcher cimport Searcher

PADDING = bytes(CODE_PADDING)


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
    cdef bint is_sweeping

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
            query.may_sweep = True
            query += 1
        with nogil:
            self.searcher.begin(<Query*>self.queries.data, count)
        self.is_sweeping = False
        while self.searcher.answered < count or self.is_sweeping:
            with nogil:
                self.collect(first_number)
            if self.matches.count:
                yield bytearray(self.matches.data[:self.matches.count * sizeof(Match)])

    cdef int collect(self, int64_t first_number) except -1 nogil:
        cdef size_t number, first = self.searcher.answered
        cdef const Query* query = NULL
        self.hits.count = self.matches.count = 0
        if self.is_sweeping:
            self.is_sweeping = self.searcher.sweeper.advance(&self.hits)
            return self.add_matches(first_number + first - 1, 0, self.hits.count)
        self.searcher.advance(&self.hits)
        for number in range(first, self.searcher.answered):
            query = <Query*>self.queries.data + number
            self.add_matches(first_number + number, query.first_hit, query.hit_count)
        self.is_sweeping = query.is_swept
        return 0

    cdef int add_matches(self, int64_t pattern, size_t first_hit, size_t count) except -1 nogil:
        cdef size_t number
        cdef const Hit* hit
        cdef int64_t start
        for number in range(first_hit, first_hit + count):
            hit = <Hit*>self.hits.data + number
            start = hit.start - self.searcher.index.contig_starts[hit.contig]
            (<Match*>append(&self.matches, sizeof(Match)))[0] = Match(
                pattern, hit.contig, start, start + hit.length, hit.strand, hit.errors
            )
        return 0
