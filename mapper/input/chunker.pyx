"""Cut a stream of reads into blocks of whole records.

This is the serial part of a run, so it only finds line ends; `parser` looks at the bases.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport strtoull
from libc.string cimport memcpy

from mapper.core.batch cimport MAX_READ_LENGTH, READ_PADDING
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport Vector, append, release
from mapper.input.characters cimport Range
from mapper.input.fastx cimport (
    CUT_SHORT,
    FASTA,
    FASTQ,
    FOUND,
    FROM_BAM,
    INCOMPLETE,
    LISTED,
    MAX_RECORD_SIZE,
    NO_HEADER,
    NO_SEPARATOR,
    NOTHING_LEFT,
    OPENS_PAIR,
    READ_TOO_LONG,
    UNEQUAL_LENGTHS,
    Layout,
    Lines,
    Outcome,
    Record,
    listed_number,
    scan_record,
)

from mapper.core.errors import EprmapError
from mapper.input.sources import PIECE_SIZE, SourceError


cdef enum:
    FULL_BLOCK_SIZE = 1 << 22  # a block ends with the record that reaches this, however few it holds
    PIECES_IN_BUFFER = 2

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

    cdef int scan(self, Layout layout, size_t end, bint is_final) except -1 nogil:
        """Add records until one is not found, and say why."""
        cdef char* text = self.buffer.content.data
        cdef Lines lines = Lines(NULL, text + self.stop, text + end, is_final)
        cdef Outcome outcome = scan_record(&lines, &self.last, layout)
        while outcome == FOUND:
            self.last.start = self.stop
            (<Record*>append(&self.records, sizeof(Record)))[0] = self.last
            self.stop += self.last.size
            outcome = scan_record(&lines, &self.last, layout)
        return outcome

    cdef Stretch peek(self, size_t most) noexcept:
        cdef size_t count = min(most, self.records.count - self.taken)
        return Stretch(self.buffer.content.data, <Record*>self.records.data + self.taken, count)


cdef class Block:
    """Consecutive records of one file."""

    def __len__(self):
        return self.count

    def __dealloc__(self):
        release(&self.stretches)

    def place_of(self, size_t number):
        """The file and the record, for a message."""
        cdef uint64_t in_file = self.first_number + number
        cdef const Stretch* stretch = <Stretch*>self.stretches.data
        if number >= self.count:
            raise IndexError("the block has no such record")
        while number >= stretch.count:
            number -= stretch.count
            stretch += 1
        cdef const Record* record = stretch.records + number
        if record.marks & FROM_BAM:
            in_file = strtoull(listed_number(stretch.text + record.start, record), NULL, 10)
        return f"{self.label}: record {in_file}"


cdef Buffer carry_over(BufferPool pool, const char* unfinished, size_t size):
    """A new buffer that begins with part of a record, which is within the limit of size."""
    cdef Buffer buffer = pool.take(size + PIECES_IN_BUFFER * PIECE_SIZE + READ_PADDING)
    buffer.content.count = size + PIECES_IN_BUFFER * PIECE_SIZE
    memcpy(buffer.content.data, unfinished, size)
    return buffer


def find_records(source, str layout):
    """Yield the records of a text in runs, one for each piece read, and only then raise a fault."""
    cdef Layout chosen = LAYOUTS[layout]
    cdef BufferPool pool = BufferPool()
    cdef Buffer buffer = carry_over(pool, b"", 0)
    cdef size_t size, scanned = 0, end = 0  # between them lies the start of a record
    cdef int outcome = INCOMPLETE
    cdef Run run
    while outcome == INCOMPLETE:
        if end + PIECE_SIZE > buffer.content.count:
            buffer = carry_over(pool, buffer.content.data + scanned, end - scanned)
            scanned, end = 0, end - scanned
        size = source.readinto(memoryview(buffer)[end : end + PIECE_SIZE])
        end += size
        buffer.content.data[end] = c"\n"
        run = Run(buffer, scanned)
        with nogil:
            outcome = run.scan(chosen, end, size == 0)
        scanned = run.stop
        if run.records.count:
            yield run
    if outcome != NOTHING_LEFT:
        raise SourceError(describe(<Outcome>outcome, run.last.length))


cdef class Chunker:
    """Hands over what `find_records` yields, a block at a time."""

    cdef object coming  # the runs not yet seen
    cdef str label
    cdef list runs  # with the records found and not yet handed over
    cdef size_t pending, pending_size  # those records, and their bytes
    cdef uint64_t next_number  # of the first of them
    cdef bint has_ended
    cdef readonly object failure  # what stopped the search, after the records found

    def __cinit__(self, runs, str label):
        self.coming = runs
        self.label = label
        self.runs = []
        self.next_number = 1

    def gather(self, size_t wanted):
        """Find the next records and say how many: fewer than wanted at the end, a fault or a full block."""
        while not self.has_ended and self.pending < wanted and self.pending_size < FULL_BLOCK_SIZE:
            self.add_run()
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

    def header(self, size_t number):
        """Of one of the records that `gather` has found, counted from 0."""
        cdef Stretch found = self.find(number)
        return (found.text + found.records.start + found.records.header.start)[: found.records.header.size]

    def length(self, size_t number):
        """Its bases."""
        return self.find(number).records.length

    def opens_pair(self, size_t number):
        """Whether a BAM's flags make such a record a first mate."""
        return self.find(number).records.marks & OPENS_PAIR != 0

    def quality_range(self, size_t wanted):
        """The lowest and highest quality character of the next records, or None if they have none."""
        cdef Range found = Range(255, 0)
        cdef Stretch stretch
        cdef Run run
        wanted = self.gather(wanted)
        for run in self.runs:
            stretch = run.peek(wanted)
            widen_by_qualities(&found, stretch)
            wanted -= stretch.count
        return (found.lowest, found.highest) if found.lowest <= found.highest else None

    cdef Stretch find(self, size_t number) except *:
        cdef Stretch stretch
        cdef Run run
        for run in self.runs:
            stretch = run.peek(number + 1)
            if number < stretch.count:
                return Stretch(stretch.text, stretch.records + number, 1)
            number -= stretch.count
        raise IndexError("the record has not been gathered")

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

    cdef add_run(self):
        cdef Run run = None
        try:
            run = next(self.coming, None)
        except SourceError as cause:
            number = cause.record or self.next_number + self.pending
            self.failure = EprmapError(f"{self.label}: record {number}: {cause}")
        self.has_ended = run is None
        if run is not None:
            self.runs.append(run)
            self.pending += run.records.count
            self.pending_size += run.stop - run.start
