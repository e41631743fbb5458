"""The loci that a read may have: those of the search, less a barred strand or barred contigs."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapper.align.read_state cimport ReadState
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.vector cimport append_items, release, reserve
from mapper.index.cursor cimport Interval, step_back, whole_interval
from mapper.index.locate cimport locate_rows
from mapper.index.mirror cimport true_start
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at
from mapper.index.view cimport Index
from mapper.search.query cimport REVERSE, Hit, Query, hit_at, is_sought, part_start
from mapper.search.searcher cimport HitRun, Searcher


cdef enum:
    TWO_COPIES_BEYOND_CHANCE = 6  # bases; the search stops growing a seed that two copies share so far
    MOST_BARRED_COPIES = 64  # a seed with more rows is a repeat anyway


cdef inline bint recurs(Scope scope, const uint8_t* codes, int32_t length) noexcept nogil:
    cdef const Index* index = &scope.stored.view
    cdef Interval interval = whole_interval(index)
    cdef uint64_t rows[MOST_BARRED_COPIES]
    cdef uint64_t number, copies = 0
    while length and interval.size > 1:
        length -= 1
        if codes[length] == 0:
            return False
        interval = step_back(index, interval, scope.searcher.seeder.symbols[codes[length]])
    if not 1 < interval.size <= MOST_BARRED_COPIES:
        return interval.size > 1
    for number in range(interval.size):
        rows[number] = interval.start + number
    locate_rows(index, rows, interval.size)
    for number in range(interval.size):
        copies += not scope.barred[contig_at(index, true_start(index, rows[number], 1))]
    return copies > 1


cdef class Scope:
    def __cinit__(self, StoredIndex stored not None, options):
        self.stored = stored
        self.searcher = Searcher(stored, options.metric == "edit", winds=True)
        reserve(&self.admitted, 0)

    def __dealloc__(self):
        release(&self.admitted)

    cdef int next_hits(self, const ReadState* state, size_t query, HitRun* run) except -1 nogil:
        """As the searcher's, for a query of this read."""
        cdef Hit hit
        if self.barred == NULL and not state.barred_strands:
            return self.searcher.next_hits(query, run)
        if run.count == 0:
            self.found = HitRun(NULL, 0)
        self.admitted.count = 0
        while self.admitted.count == 0 and self.searcher.next_hits(query, &self.found):
            for hit in self.found.hits[: self.found.count]:
                if admits(self, state, hit.contig, hit.strand):
                    append_items(&self.admitted, &hit, 1, sizeof(Hit))
        run[0] = HitRun(hit_at(&self.admitted, 0), self.admitted.count)
        return run.count > 0

    cdef bint is_repetitive(self, const Query* query) noexcept nogil:
        """Of an answered query. Copies on barred contigs do not count, lest they lower a read's MAPQ."""
        cdef int32_t start, stop, longest = self.searcher.seeder.chance_length + TWO_COPIES_BEYOND_CHANCE
        cdef int strand, part
        if self.barred == NULL or not query.is_repetitive:
            return query.is_repetitive
        for strand in range(query.strands):
            if is_sought(query, strand):
                for part in range(query.max_errors + 1):
                    stop = part_start(query, part + 1)
                    start = max(part_start(query, part), stop - longest)
                    if recurs(self, query.codes[strand] + start, stop - start):
                        return True
        return False


cdef class ForwardOnly(Stage):
    """Bars the reverse strand, and for a second mate the forward one."""

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number
        for number in range(reads.count):
            reads.states[number].barred_strands = 1 if reads.paired and number % 2 else 1 << REVERSE
        return 0
