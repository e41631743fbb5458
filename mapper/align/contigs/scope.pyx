"""The loci that a read may have: the search's, less a strand or the ALT contigs, and more across origins."""

from libc.stdint cimport uint8_t

from mapper.align.contigs.junctions cimport Junctions
from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport Hit, Query
from mapper.search.searcher cimport HitRun, Searcher, next_hits

from mapper.index.layout import ALT, CIRCULAR


cdef bytes having(bytes marks, int flag):
    return marks.translate(bytes([mark & flag != 0 for mark in range(256)]))


cdef int keep_linear(Scope scope, const Query* query) except -1 nogil:
    cdef Hit hit
    for hit in scope.linear.hits[: scope.linear.count]:
        if scope.circles == NULL or not scope.junctions.origins.answers_for(query, &hit):
            (<Hit*>append(&scope.kept, sizeof(Hit)))[0] = hit
    return 0


cdef void drop_refused(Scope scope, const ReadState* state) noexcept nogil:
    cdef Hit* hits = <Hit*>scope.kept.data
    cdef size_t number, count = 0
    for number in range(scope.kept.count):
        hits[count] = hits[number]
        count += admits(scope, state, hits[number].contig, hits[number].strand)
    scope.kept.count = count


cdef class Scope:
    def __cinit__(self, StoredIndex stored not None, options):
        marks = stored.marks
        alts, circles = having(marks, ALT), having(marks, CIRCULAR)
        self.stored, self.storage = stored, alts + circles
        self.searcher = Searcher(stored, options.metric == "edit")
        reserve(&self.kept, 0)
        if 1 in alts and not options.ignore_alt:
            self.alts = self.storage
        if 1 in circles:
            self.circles = <const uint8_t*>self.storage + <size_t>len(alts)
            self.junctions = Junctions(stored, options.metric == "edit")

    def __dealloc__(self):
        release(&self.kept)

    cdef int next_run(
        self, const ReadState* state, const Query* query, Vector* hits, HitRun* run
    ) except -1 nogil:
        if run.count == 0:
            self.linear, self.has_ended = HitRun(NULL, 0), False
        self.kept.count = 0
        while self.kept.count == 0 and not self.has_ended:
            self.has_ended = not next_hits(self.searcher, query, hits, &self.linear) or not query.is_swept
            keep_linear(self, query)
            if self.has_ended and self.circles != NULL:
                self.junctions.add_hits(query, &self.kept)
            drop_refused(self, state)
        run[0] = HitRun(<Hit*>self.kept.data, self.kept.count)
        return run.count > 0
