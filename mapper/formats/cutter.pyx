"""Cut a stream of reads into blocks of whole records.

This is the serial part of a run, so it only finds line ends; `parser` looks at the letters.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove, memset

from mapper.align.batch cimport MAX_READ_LENGTH, READ_PADDING
from mapper.formats.letters cimport find_line_end
from mapper.native.vector cimport Vector, append, append_many, release

from mapper.errors import EprmapError
from mapper.formats.sources import PIECE_SIZE, SourceError


cdef enum:
    MAX_RECORD_SIZE = 1 << 20
    FULL_BLOCK_SIZE = 1 << 22  # a block ends with the record that reaches this, however few it holds

cdef enum Outcome:
    FOUND
    NOTHING_LEFT
    INCOMPLETE  # the text ends within the record, and more may come
    CUT_SHORT
    NO_HEADER
    NO_SEPARATOR
    UNEQUAL_LENGTHS
    READ_TOO_LONG
    RECORD_TOO_LONG

cdef struct Lines:  # a walk over the lines of one record
    const char* origin
    const char* position
    const char* end  # a line feed stands here, to stop every search
    bint is_final  # no text will follow `end`

RECORD_SIZE_LIMIT = MAX_RECORD_SIZE


cdef inline bint take_line(Lines* lines, Extent* line) noexcept nogil:
    """Step over the next line, if it is whole. It may be empty; trailing blanks are left out."""
    cdef const char* start = lines.position
    cdef const char* stop = find_line_end(start)
    if stop == lines.end and (start == stop or not lines.is_final):
        return False
    lines.position = stop + (stop < lines.end)
    while stop > start and is_blank((stop - 1)[0]):
        stop -= 1
    line[0] = Extent(start - lines.origin, stop - start)
    return True


cdef inline bint take_filled_line(Lines* lines, Extent* line) noexcept nogil:
    """Blank lines count for nothing, which also makes CRLF, CR and LF alike."""
    while take_line(lines, line):
        if line.size:
            return True
    return False


cdef inline char first_byte(const Lines* lines, Extent line) noexcept nogil:
    return lines.origin[line.start]


cdef inline void extend_over(Extent* extent, Extent line) noexcept nogil:
    if extent.size == 0:
        extent.start = line.start
    extent.size = line.start + line.size - extent.start


cdef inline Outcome ran_out(const Lines* lines) noexcept nogil:
    return CUT_SHORT if lines.is_final else INCOMPLETE


cdef inline Outcome scan_header(Lines* lines, Record* record, char mark) noexcept nogil:
    cdef Extent line
    if not take_filled_line(lines, &line):
        return NOTHING_LEFT if lines.is_final else INCOMPLETE
    if line.size > 3 and memcmp(lines.origin + line.start, b"\xef\xbb\xbf", 3) == 0:
        line = Extent(line.start + 3, line.size - 3)  # the byte-order mark of a file joined to another
    if first_byte(lines, line) != mark:
        return NO_HEADER
    record.header = Extent(line.start + 1, line.size - 1)
    return FOUND


cdef inline Outcome add_bases(Record* record, Extent line) noexcept nogil:
    extend_over(&record.bases, line)
    record.length += line.size
    return READ_TOO_LONG if record.length > MAX_READ_LENGTH else FOUND


cdef inline Outcome scan_qualities(Lines* lines, Record* record) noexcept nogil:
    """Wrapped qualities end when there is one for each base, since any line of them may begin with `@`."""
    cdef Extent line
    cdef uint32_t count = 0, width = 0
    cdef bint saw_header_mark = False, is_ragged = False
    while count < record.length:
        if not take_filled_line(lines, &line):
            return ran_out(lines)
        count += line.size
        width = width or line.size
        is_ragged |= line.size != width and count < record.length
        saw_header_mark |= first_byte(lines, line) == c"@"
        if first_byte(lines, line) == c"+" and saw_header_mark and is_ragged:
            return UNEQUAL_LENGTHS  # too few qualities must not swallow a record that happens to fit
        extend_over(&record.qualities, line)
    return FOUND if count == record.length else UNEQUAL_LENGTHS


cdef inline Outcome scan_fastq(Lines* lines, Record* record) noexcept nogil:
    cdef Extent line
    while take_filled_line(lines, &line):
        if first_byte(lines, line) == c"+":
            return scan_qualities(lines, record)
        if first_byte(lines, line) == c"@":
            return NO_SEPARATOR
        if add_bases(record, line) != FOUND:
            return READ_TOO_LONG
    return ran_out(lines)


cdef inline Outcome scan_fasta(Lines* lines, Record* record) noexcept nogil:
    cdef Extent line
    while lines.position[0] != c">":
        if not take_line(lines, &line):
            return FOUND if lines.is_final else INCOMPLETE
        if line.size and add_bases(record, line) != FOUND:
            return READ_TOO_LONG
    return FOUND


cdef inline Outcome scan_listed(Lines* lines, Record* record) noexcept nogil:
    cdef Extent bases, verdict
    if not (take_line(lines, &bases) and take_line(lines, &verdict) and take_line(lines, &record.qualities)):
        return ran_out(lines)
    record.failed_checks = first_byte(lines, verdict) == c"-"
    if record.qualities.size not in (0, bases.size):
        return UNEQUAL_LENGTHS
    return add_bases(record, bases)


cdef inline Outcome scan_record(Lines* lines, Record* record, Layout layout) noexcept nogil:
    cdef Outcome outcome = scan_header(lines, record, c">" if layout == FASTA else c"@")
    if outcome == FOUND and layout == FASTQ:
        outcome = scan_fastq(lines, record)
    elif outcome == FOUND:
        outcome = scan_fasta(lines, record) if layout == FASTA else scan_listed(lines, record)
    record.size = lines.position - lines.origin
    if (lines.end - lines.origin if outcome == INCOMPLETE else record.size) > MAX_RECORD_SIZE:
        return RECORD_TOO_LONG
    return outcome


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


@cython.no_gc
cdef class Buffer:
    """Memory that is used again once no block points into it, which spares its page faults."""

    def __cinit__(self, list pool not None, Py_ssize_t size):
        self.memory = pool.pop() if pool else None
        if self.memory is None or len(self.memory) < size:
            self.memory = bytearray(size)
        self.pool = pool

    def __dealloc__(self):
        if self.pool is not None:
            self.pool.append(self.memory)


cdef class Block:
    """Consecutive records of one file."""

    def __len__(self):
        return self.records.count

    def __dealloc__(self):
        release(&self.records)


cdef class Cutter:
    """Finds the records of a source, and hands them over a block at a time."""

    cdef object source
    cdef Layout layout
    cdef str label
    cdef list pool
    cdef Buffer buffer
    cdef char* text
    cdef size_t capacity
    cdef size_t start, scanned, end  # in `text`: the records found lie between the first two
    cdef Vector records  # of Record, found in this buffer; the first `taken` are handed over
    cdef size_t taken
    cdef uint64_t next_number  # of the first record not handed over
    cdef bint is_final  # the source has no more text
    cdef bint has_ended
    cdef readonly object failure  # what stopped the search, after the records found

    def __cinit__(self, source, Layout layout, str label):
        self.source = source
        self.layout = layout
        self.label = label
        self.pool = []
        self.next_number = 1
        self.move_to_new_buffer()

    def __dealloc__(self):
        release(&self.records)

    def gather(self, size_t wanted):
        """Find the next records and say how many: fewer than wanted at the end, a fault or a full block."""
        cdef Outcome outcome
        cdef Record last
        while not self.has_ended:
            with nogil:
                outcome = <Outcome>self.scan(wanted, &last)
            if outcome == FOUND:
                break
            if outcome == INCOMPLETE:
                self.read_piece()
            else:
                self.stop(None if outcome == NOTHING_LEFT else describe(outcome, last.length))
        return min(wanted, self.records.count - self.taken)

    def take(self, size_t count):
        """Hand over records that `gather` has found."""
        if count > self.records.count - self.taken:
            raise ValueError("more records are taken than were gathered")
        cdef Block block = Block()
        cdef const Record* records = <Record*>self.records.data + self.taken
        cdef size_t place
        block.buffer, block.text = self.buffer, self.text + self.start
        block.label, block.first_number = self.label, self.next_number
        if count:
            memcpy(append_many(&block.records, count, sizeof(Record)), records, count * sizeof(Record))
        for place in range(count):
            self.start += records[place].size
        self.taken += count
        self.next_number += count
        return block

    def quality_range(self):
        """The lowest and highest quality letter of the records gathered, or None if they have none."""
        cdef const char* origin = self.text + self.start
        cdef const Record* record
        cdef uint8_t letter, lowest = 255, highest = 0
        cdef size_t place, offset
        for place in range(self.taken, self.records.count):
            record = <Record*>self.records.data + place
            for offset in range(record.qualities.size):
                letter = origin[record.qualities.start + offset]
                lowest = min(lowest, letter if letter > c" " else <uint8_t>255)
                highest = max(highest, letter)
            origin += record.size
        return (lowest, highest) if lowest <= highest else None

    cdef int scan(self, size_t wanted, Record* last) except -1 nogil:
        cdef Lines lines = Lines(NULL, NULL, self.text + self.end, self.is_final)
        cdef Record record
        cdef Outcome outcome
        while self.records.count - self.taken < wanted and self.scanned - self.start < FULL_BLOCK_SIZE:
            lines.origin = lines.position = self.text + self.scanned
            memset(&record, 0, sizeof(Record))
            outcome = scan_record(&lines, &record, self.layout)
            if outcome != FOUND:
                last[0] = record
                return outcome
            (<Record*>append(&self.records, sizeof(Record)))[0] = record
            self.scanned += record.size
        return FOUND

    cdef stop(self, cause):
        self.has_ended = True
        if cause is not None:
            number = self.next_number + self.records.count - self.taken
            self.failure = EprmapError(f"{self.label}: record {number}: {cause}")

    cdef read_piece(self):
        if self.start > 0 or self.end + PIECE_SIZE + READ_PADDING > self.capacity:
            self.move_to_new_buffer()
        try:
            size = self.source.readinto(memoryview(self.buffer.memory)[self.end : self.end + PIECE_SIZE])
        except SourceError as cause:
            self.stop(cause)
            return
        self.end += size
        self.text[self.end] = c"\n"
        self.is_final = size == 0

    cdef move_to_new_buffer(self):
        """Leave behind the text that blocks point into, and make room for another piece."""
        cdef size_t kept = self.end - self.start, pending = self.records.count - self.taken
        cdef size_t needed = kept + PIECE_SIZE + READ_PADDING
        cdef Buffer buffer = Buffer(self.pool, self.capacity if needed <= self.capacity else needed * 5 // 4)
        cdef char* text = buffer.memory
        if kept:
            memcpy(text, self.text + self.start, kept)
        if pending:
            memmove(self.records.data, <Record*>self.records.data + self.taken, pending * sizeof(Record))
        self.buffer, self.text, self.capacity = buffer, text, len(buffer.memory)
        self.start, self.scanned, self.end = 0, self.scanned - self.start, kept
        self.records.count, self.taken = pending, 0
        text[kept] = c"\n"
