"""Cut a stream of reads into blocks of whole records.

This is the serial part of a run, so it only finds line ends; `parser` looks at the letters. Where other
threads bring spans with their records found, it looks only at the records that cross from one to the next.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport SIZE_MAX, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from mapper.align.batch cimport MAX_READ_LENGTH, READ_PADDING
from mapper.formats.letters cimport Range, find_line_end
from mapper.formats.records cimport (
    CUT_SHORT,
    FASTA,
    FASTQ,
    FOUND,
    INCOMPLETE,
    LISTED,
    MAX_RECORD_SIZE,
    NO_HEADER,
    NO_SEPARATOR,
    NOTHING_LEFT,
    READ_TOO_LONG,
    RECORD_TOO_LONG,
    UNEQUAL_LENGTHS,
    Layout,
    Lines,
    Outcome,
    Record,
    scan_record,
)
from mapper.native.vector cimport Vector, append, release

from mapper.errors import EprmapError
from mapper.formats.sources import PIECE_SIZE, SourceError


cdef enum:
    FULL_BLOCK_SIZE = 1 << 22  # a block ends with the record that reaches this, however few it holds
    PIECES_IN_BUFFER = 2
    SHORT_SCAN = 1 << 11  # bytes that are scanned in less time than handing over the GIL takes
    GUESSED_LINES = 64  # a span is searched this far for the start of a record

cdef size_t NOWHERE = SIZE_MAX

RECORD_SIZE_LIMIT = MAX_RECORD_SIZE
LAYOUTS = {"FASTQ": FASTQ, "FASTA": FASTA, "listed": LISTED}


cdef str describe(Outcome outcome, uint32_t length):
    if outcome == CUT_SHORT:
        return "the file ends in the middle of the record"
    if outcome == NO_HEADER:
        return "does not begin with a header line; a line is missing or extra here or just before"
    if outcome == NO_SEPARATOR:
        return "has no '+' line after its bases"
    if outcome == UNEQUAL_LENGTHS:
        return f"has {length} bases but a different number of qualities"
    if outcome == READ_TOO_LONG:
        return f"is longer than the limit of {<int>MAX_READ_LENGTH:,} bases; is this a file of short reads?"
    return f"takes more than the limit of {RECORD_SIZE_LIMIT:,} bytes; is this a file of short reads?"


cdef inline size_t end_of(Stretch stretch) noexcept:
    return stretch.records[stretch.count - 1].start + stretch.records[stretch.count - 1].size


cdef void widen_by_qualities(Range* found, Stretch stretch) noexcept:
    cdef const uint8_t* qualities
    cdef uint8_t lowest = found.lowest, highest = found.highest
    cdef size_t offset
    cdef Record record
    for record in stretch.records[: stretch.count]:
        qualities = <uint8_t*>stretch.text + record.start + record.qualities.start
        for offset in range(record.qualities.size):
            lowest = min(lowest, qualities[offset] if qualities[offset] > c" " else <uint8_t>255)
            highest = max(highest, qualities[offset])
    found[0] = Range(lowest, highest)


@cython.no_gc
cdef class Buffer:
    """Memory that is used again once no block points into it, which spares its page faults."""

    cdef bytearray memory
    cdef list pool  # where the memory goes back to
    cdef char* text

    def __cinit__(self, list pool not None, Py_ssize_t size):
        size += READ_PADDING
        self.memory = pool.pop() if pool else None
        if self.memory is None or len(self.memory) < size:
            self.memory = PyByteArray_FromStringAndSize(NULL, size + size // 8)  # not cleared, nor touched
        self.pool, self.text = pool, self.memory

    def __dealloc__(self):
        if self.pool is not None:
            self.pool.append(self.memory)


cdef class Run:
    """Consecutive records in one buffer. Other threads read them, so none is added once some are taken."""

    cdef Buffer buffer
    cdef Vector records  # of Record
    cdef size_t start, stop  # in the buffer, of the records not yet taken
    cdef size_t taken
    cdef Record last  # the one that was not found, as far as it came

    def __cinit__(self, Buffer buffer not None, size_t start):
        self.buffer = buffer
        self.start = self.stop = start

    def __dealloc__(self):
        release(&self.records)

    cdef int scan(self, Layout layout, size_t end, bint is_final, size_t goal, size_t limit) except -1 nogil:
        """Add records until one fails, ends just at `goal`, or reaches `limit`."""
        cdef Lines lines = Lines(NULL, self.buffer.text + self.stop, self.buffer.text + end, is_final)
        cdef Record record
        cdef Outcome outcome
        while self.stop != goal and self.stop < limit:
            outcome = scan_record(&lines, &record, layout)
            if outcome != FOUND:
                self.last = record
                return outcome
            record.start = self.stop
            (<Record*>append(&self.records, sizeof(Record)))[0] = record
            self.stop += record.size
        return FOUND

    cdef Stretch peek(self, size_t most) noexcept:
        cdef size_t count = min(most, self.records.count - self.taken)
        return Stretch(self.buffer.text, <Record*>self.records.data + self.taken, count)


cdef size_t guess_start(const char* text, size_t start, size_t end, Layout layout) noexcept nogil:
    """The end of the first thing that looks like a record."""
    cdef Lines lines = Lines(NULL, NULL, text + end, False)
    cdef Record record
    cdef Outcome outcome
    cdef int _line
    for _line in range(<int>GUESSED_LINES):
        start = min(<size_t>(find_line_end(text + start) - text) + 1, end)
        lines.position = text + start
        outcome = scan_record(&lines, &record, layout)
        if outcome == FOUND:
            return start + record.size
        if outcome == RECORD_TOO_LONG:
            break
    return end


cdef class Span:
    """Text from anywhere in a file. Any thread may fill `text`, and then `cut` it.

    The records found count only if the cutter, coming from the file's start, ends one where they begin.
    Before the text is room for the part of a record that the last span ended with.
    """

    cdef Buffer buffer
    cdef Run run
    cdef size_t size

    def __cinit__(self, list pool not None, size_t size):
        self.buffer, self.size = Buffer(pool, MAX_RECORD_SIZE + size), size

    def __len__(self):
        return self.size

    @property
    def text(self):
        return memoryview(self.buffer.memory)[MAX_RECORD_SIZE : MAX_RECORD_SIZE + self.size]

    def cut(self, size_t size, str layout):
        """Keep the first `size` bytes, and find their records."""
        cdef Layout chosen = LAYOUTS[layout]
        self.size = min(self.size, size)
        cdef size_t end = MAX_RECORD_SIZE + self.size
        self.buffer.text[end] = c"\n"
        self.run = Run(self.buffer, end)
        with nogil:
            self.run.start = self.run.stop = guess_start(self.buffer.text, MAX_RECORD_SIZE, end, chosen)
            self.run.scan(chosen, end, False, NOWHERE, NOWHERE)


cdef class Block:
    """Consecutive records of one file."""

    def __len__(self):
        return self.count

    def __dealloc__(self):
        release(&self.stretches)


cdef class Cutter:
    """Finds the records of a text, and hands them over a block at a time.

    The text is that of any `spans`, and then that of `source`.
    """

    cdef object source
    cdef readonly object spans  # None once they have ended
    cdef Layout layout
    cdef str label
    cdef list pool
    cdef Buffer buffer
    cdef size_t scanned, end  # in the buffer: between them lies the start of a record
    cdef list runs  # with the records found and not yet handed over
    cdef size_t pending, pending_size  # those records, and their bytes
    cdef uint64_t next_number  # of the first of them
    cdef bint has_ended
    cdef readonly object failure  # what stopped the search, after the records found

    def __cinit__(self, source, str layout, str label, spans=None):
        self.source, self.spans = source, spans
        self.layout = LAYOUTS[layout]
        self.label = label
        self.pool, self.runs = [], []
        self.buffer = Buffer(self.pool, 0)
        self.next_number = 1

    def gather(self, size_t wanted):
        """Find the next records and say how many: fewer than wanted at the end, a fault or a full block."""
        while not self.has_ended and self.pending < wanted and self.pending_size < FULL_BLOCK_SIZE:
            if self.spans is None:
                self.read_piece()
            elif (span := next(self.spans, None)) is None:
                self.spans = None
            else:
                self.join_span(span)
        return self.count_fitting(wanted)

    def take(self, size_t count):
        """Hand over records that `gather` has found."""
        if count > self.pending:
            raise ValueError("more records are taken than were gathered")
        cdef Block block = Block()
        block.label, block.first_number, block.owners = self.label, self.next_number, []
        while block.count < count:
            self.take_stretch(block, self.runs[0], count - block.count)
        self.pending -= count
        self.next_number += count
        return block

    def quality_range(self, size_t wanted):
        """The lowest and highest quality letter of the next records, or None if they have none."""
        cdef Range found = Range(255, 0)
        cdef Stretch stretch
        cdef Run run
        wanted = self.gather(wanted)
        for run in self.runs:
            stretch = run.peek(wanted)
            widen_by_qualities(&found, stretch)
            wanted -= stretch.count
        return (found.lowest, found.highest) if found.lowest <= found.highest else None

    cdef size_t count_fitting(self, size_t wanted) except? 0:
        cdef size_t count = 0, room = FULL_BLOCK_SIZE
        cdef Stretch stretch
        cdef Run run
        for run in self.runs:
            stretch = run.peek(wanted - count)
            if stretch.count and end_of(stretch) - run.start >= room:
                while stretch.records[stretch.count - 1].start - run.start >= room:
                    stretch.count -= 1
                return count + stretch.count
            count += stretch.count
            room -= end_of(stretch) - run.start if stretch.count else 0
        return count

    cdef take_stretch(self, Block block, Run run, size_t most):
        cdef Stretch stretch = run.peek(most)
        (<Stretch*>append(&block.stretches, sizeof(Stretch)))[0] = stretch
        block.owners.append(run)
        block.count += stretch.count
        self.pending_size -= end_of(stretch) - run.start
        run.start = end_of(stretch)
        run.taken += stretch.count
        if run.taken == run.records.count:
            del self.runs[0]

    cdef add_run(self, Run run):
        if run.records.count:
            self.runs.append(run)
        self.pending += run.records.count
        self.pending_size += run.stop - run.start
        self.scanned = run.stop

    cdef bint scan(self, bint is_final, size_t goal) except -1:
        """Find the records in the buffer, and say whether that stopped early because one ended at `goal`."""
        cdef Run run = Run(self.buffer, self.scanned)
        cdef int outcome = run.scan(self.layout, self.end, is_final, goal, self.scanned + SHORT_SCAN)
        if outcome == FOUND and run.stop != goal:
            with nogil:
                outcome = run.scan(self.layout, self.end, is_final, goal, NOWHERE)
        self.add_run(run)
        if outcome not in (FOUND, INCOMPLETE):
            self.stop(None if outcome == NOTHING_LEFT else describe(<Outcome>outcome, run.last.length))
        return outcome == FOUND

    cdef stop(self, cause):
        self.has_ended = True
        if cause is not None:
            self.failure = EprmapError(f"{self.label}: record {self.next_number + self.pending}: {cause}")

    cdef join_span(self, Span span):
        if span is None or span.run is None:
            raise ValueError("a span must be cut first")
        self.move_to(span.buffer, MAX_RECORD_SIZE)
        self.end += span.size
        if self.scan(False, span.run.start):
            self.add_run(span.run)
            self.scan(False, NOWHERE)

    cdef read_piece(self):
        cdef size_t kept = self.end - self.scanned
        if self.end + PIECE_SIZE + READ_PADDING > len(self.buffer.memory):
            self.move_to(Buffer(self.pool, kept + PIECES_IN_BUFFER * PIECE_SIZE), kept)
        try:
            size = self.source.readinto(memoryview(self.buffer.memory)[self.end : self.end + PIECE_SIZE])
        except SourceError as cause:
            self.stop(cause)
            return
        self.end += size
        self.buffer.text[self.end] = c"\n"
        self.scan(size == 0, NOWHERE)

    cdef move_to(self, Buffer buffer, size_t end):
        """Take along the unfinished record, which is within the limit of size, to just before `end`."""
        cdef size_t kept = self.end - self.scanned
        memcpy(buffer.text + end - kept, self.buffer.text + self.scanned, kept)
        self.buffer, self.scanned, self.end = buffer, end - kept, end
