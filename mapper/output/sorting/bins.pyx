"""Where the records of each stretch of the reference lie, in a sorted BAM before it is deflated.

Bins and windows are those of section 5 of the SAM specification.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.bam cimport FLAG_UNMAPPED, BamRecord, record_size
from mapper.core.vector cimport Vector, append, append_word, release
from mapper.output.sorting.entries cimport record_span


cdef enum:
    WINDOW_BITS = 14  # the size of the smallest bins too
    LEVEL_BITS = 3
    MOST_LEVELS = 7
    NEAR = 1 << 16  # a reader inflates whole blocks, so chunks this close are better joined

SMALLEST_BIN_BITS = WINDOW_BITS

cdef struct Chunk:  # records from byte `start` to `end`, among which are all that a bin has there
    uint64_t place  # of the bin in its level
    uint64_t start
    uint64_t end

cdef struct Totals:  # of a contig
    uint64_t start
    uint64_t end
    uint64_t mapped
    uint64_t unmapped


cdef class Binner:
    """Takes all records in order, and calls `finished(contig, totals, chunks by height, windows)`.

    Height 0 has the smallest bins, and `depth` the one that holds all. A window is given as the start of
    the first record that reaches it.
    """

    cdef readonly uint64_t unplaced
    cdef object finished
    cdef int depth
    cdef int32_t contig
    cdef uint64_t offset
    cdef Totals totals
    cdef Vector[MOST_LEVELS] chunks  # of Chunk; records come by position, so each height's are in order
    cdef Vector windows  # of uint64_t

    def __cinit__(self, int depth, finished):
        if not 0 <= depth < MOST_LEVELS:
            raise ValueError("no index has this depth")
        self.depth, self.finished, self.contig = depth, finished, -1

    def __dealloc__(self):
        cdef int height
        for height in range(MOST_LEVELS):
            release(&self.chunks[height])
        release(&self.windows)

    cdef inline int add_to_bin(self, uint64_t first, uint64_t last, uint64_t end) except -1 nogil:
        cdef int height = 0
        while first != last and height < self.depth:
            first, last, height = first >> LEVEL_BITS, last >> LEVEL_BITS, height + 1
        cdef Vector* chunks = &self.chunks[height]
        cdef Chunk* latest = <Chunk*>chunks.data + chunks.count - 1 if chunks.count else NULL
        if latest != NULL and latest.place == first and self.offset - latest.end < NEAR:
            latest.end = end
        else:
            (<Chunk*>append(chunks, sizeof(Chunk)))[0] = Chunk(first, self.offset, end)
        return 0

    cdef inline int add_placed(self, const BamRecord* record) except -1 nogil:
        cdef int64_t start = max(record.position, 0)
        cdef uint64_t last_window = (start + max(record_span(record), 1) - 1) >> WINDOW_BITS
        cdef bint is_unmapped = record.flags & FLAG_UNMAPPED != 0
        self.totals.end = self.offset + record_size(record)
        self.totals.unmapped += is_unmapped
        self.totals.mapped += not is_unmapped
        while self.windows.count <= last_window:
            append_word(&self.windows, self.offset)
        return self.add_to_bin(start >> WINDOW_BITS, last_window, self.totals.end)

    cdef list take_chunks(self, int height):
        cdef Chunk* chunks = <Chunk*>self.chunks[height].data
        cdef size_t count = self.chunks[height].count
        cdef Chunk chunk
        self.chunks[height].count = 0
        return [(chunk.place, chunk.start, chunk.end) for chunk in chunks[:count]] if count else []

    cdef int turn_to(self, int32_t contig) except -1:
        cdef Totals totals = self.totals
        if self.contig >= 0:
            self.finished(
                self.contig,
                (totals.start, totals.end, totals.mapped, totals.unmapped),
                [self.take_chunks(height) for height in range(self.depth + 1)],
                [window for window in (<uint64_t*>self.windows.data)[: self.windows.count]],
            )
        self.contig, self.totals, self.windows.count = contig, Totals(self.offset, self.offset, 0, 0), 0
        return 0

    def add(self, const uint8_t[::1] records):
        cdef const BamRecord* record
        cdef size_t done = 0
        with nogil:
            while done < <size_t>records.shape[0]:
                record = <const BamRecord*>&records[done]
                if record.contig != self.contig:
                    with gil:
                        self.turn_to(record.contig)
                if record.contig >= 0:
                    self.add_placed(record)
                self.unplaced += record.contig < 0
                self.offset += record_size(record)
                done += record_size(record)

    def finish(self):
        self.turn_to(-1)
