"""For a pattern with too many hits to hold: mark the blocks of text where any may end, then verify those."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, release, reserve
from mapper.index.cursor cimport Interval
from mapper.index.locate cimport LOCATE_BATCH, take_positions
from mapper.index.mirror cimport has_mirror, is_mirrored, true_start
from mapper.index.view cimport Index
from mapper.search.query cimport REVERSE, Hit, Query, Span, hit_at
from mapper.search.verifier cimport Band, Verifier


cdef enum:
    BLOCK = 128  # end positions
    LONGEST_RUN = 64  # blocks verified at once
    HITS_PER_ADVANCE = 1 << 14


cdef int verify_blocks(Sweeper self, int strand, int64_t first, int64_t stop, Vector* hits) except -1 nogil:
    """A margin lets a locus on the edge of the run be judged the same from either side."""
    cdef int64_t margin = 2 * self.query.max_errors + 1, length = self.query.length
    cdef size_t number, kept = hits.count
    self.verifier.verify(
        self.query, Band(first * BLOCK - length - margin, stop * BLOCK - length + margin, strand, 1), hits
    )
    cdef Hit* found = hit_at(hits, 0)
    for number in range(kept, hits.count):
        found[kept] = found[number]
        kept += first <= (found[number].start + found[number].length) // BLOCK < stop
    hits.count = kept
    return 0


cdef class Sweeper:
    def __cinit__(self, Verifier verifier not None):
        self.verifier = verifier
        self.block_count = verifier.index.length // BLOCK + 1

    def __dealloc__(self):
        release(&self.marks)

    cdef int begin(self, const Query* query) except -1 nogil:
        self.query = query
        self.marks.count = query.strands * self.block_count
        memset(reserve(&self.marks, self.marks.count), False, self.marks.count)
        self.rewind()
        return 0

    cdef void mark(self, const Span* span) noexcept nogil:
        cdef uint64_t positions[LOCATE_BATCH]
        cdef Interval rest = span.interval
        cdef size_t number
        if span.interval.size > 4 * <uint64_t>self.block_count:  # next to no block would stay unmarked
            memset(self.marks.data + span.strand * self.block_count, True, self.block_count)
            if has_mirror(self.verifier.index):
                memset(self.marks.data + (span.strand ^ REVERSE) * self.block_count, True, self.block_count)
            return
        while rest.size:
            for number in range(take_positions(self.verifier.index, &rest, positions)):
                self.mark_start(span.strand, <int64_t>positions[number] - span.offset)

    cdef void mark_start(self, int strand, int64_t start) noexcept nogil:
        """`start` is in the indexed text."""
        cdef const Index* index = self.verifier.index
        cdef int64_t end = start + self.query.length, last = index.length
        if has_mirror(index) and is_mirrored(index, start):
            strand, end = strand ^ REVERSE, true_start(index, start, self.query.length) + self.query.length
        cdef char* marks = self.marks.data + strand * self.block_count
        marks[min(max(end - self.query.max_errors, 0), last) // BLOCK] = True
        marks[min(max(end + self.query.max_errors, 0), last) // BLOCK] = True

    cdef void rewind(self) noexcept nogil:
        self.next_mark = 0

    cdef int advance(self, Vector* hits) except -1 nogil:
        """Replace `hits` by the next ones, by strand and position. Return whether there are any."""
        cdef int64_t strand, first, stop
        cdef const char* marks
        hits.count = 0
        while self.next_mark < <int64_t>self.marks.count and hits.count < HITS_PER_ADVANCE:
            strand = self.next_mark // self.block_count
            marks = self.marks.data + strand * self.block_count
            first = stop = self.next_mark - strand * self.block_count
            while stop < min(first + LONGEST_RUN, self.block_count) and marks[stop]:
                stop += 1
            if stop > first:
                verify_blocks(self, strand, first, stop, hits)
            self.next_mark += max(stop - first, 1)
        return hits.count > 0
