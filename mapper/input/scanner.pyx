"""Find the records in pieces of text. Only line ends are looked for; `parser` looks at the bases.

Where a record starts is known only from the one before. So that many threads can share the work, any of them
may guess where the records of a piece start, and scan from there. The guess counts only if the records
before it end at that very place, so it never changes the result.
"""

from libc.stdint cimport SIZE_MAX
from libc.string cimport memmove

from mapper.core.batch cimport MAX_READ_LENGTH, READ_PADDING
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport append, release
from mapper.input.characters cimport find_line_end
from mapper.input.fastx cimport (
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
    UNEQUAL_LENGTHS,
    Layout,
    Lines,
    Outcome,
    Record,
    scan_record,
)

from mapper.input.sources import PIECE_SIZE, SourceError, fill


cdef enum:
    HEADROOM = MAX_RECORD_SIZE  # before a buffer's text, for the start of a record
    GUESSED_LINES = 64

LAYOUTS = {"FASTQ": FASTQ, "FASTA": FASTA, "listed": LISTED}


cdef str describe(Outcome outcome, unsigned length):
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
    return f"takes more than the limit of {<int>MAX_RECORD_SIZE:,} bytes; is this a file of short reads?"


cdef class Run:
    """Consecutive records in one buffer."""

    def __cinit__(self, Piece piece not None, size_t start):
        self.buffer, self.end, self.is_final = piece.buffer, piece.end, piece.is_final
        self.start = self.stop = start

    def __dealloc__(self):
        release(&self.records)

    cdef int scan(self, Layout layout, size_t stop) except -1 nogil:
        """Add records until one ends at `stop`, or one is not found."""
        cdef char* text = self.buffer.content.data
        cdef Lines lines = Lines(NULL, text + self.stop, text + self.end, self.is_final)
        while self.stop != stop:
            self.outcome = scan_record(&lines, &self.last, layout)
            if self.outcome != FOUND:
                break
            self.last.start = self.stop
            (<Record*>append(&self.records, sizeof(Record)))[0] = self.last
            self.stop += self.last.size
        return 0


cdef class Piece:
    """Text as it was read, cut anywhere."""

    cdef Buffer buffer
    cdef size_t start, end
    cdef bint is_final
    cdef object failure  # what stopped the reading after it
    cdef Run guess

    def __cinit__(self, Buffer buffer not None, size_t start, size_t end, bint is_final, failure):
        self.buffer, self.start, self.end, self.failure = buffer, start, end, failure
        self.is_final = is_final and failure is None
        buffer.content.data[end] = c"\n"

    cdef bint has_more(self) noexcept:
        return not self.is_final and self.failure is None

    cdef size_t guess_start(self, Layout layout) noexcept:
        """The end of the first thing that looks like a record, or 0."""
        cdef const char* text = self.buffer.content.data
        cdef const char* line = text + self.start
        cdef Lines lines
        cdef Record record
        for _ in range(<int>GUESSED_LINES):
            lines = Lines(NULL, line, text + self.end, self.is_final)
            if scan_record(&lines, &record, layout) == FOUND:
                return lines.position - text
            line = min(find_line_end(line) + 1, lines.end)
        return 0

    def scanned(self, str layout):
        """Itself, with the records from a guessed start on. Any thread may ask."""
        cdef Layout chosen = LAYOUTS[layout]
        cdef size_t start = self.guess_start(chosen)
        if start:
            self.guess = Run(self, start)
            with nogil:
                self.guess.scan(chosen, SIZE_MAX)
        return self

    cdef Run run_after(self, Run before, Layout layout):
        """The records from where those `before` stop, up to the guess if it is right."""
        cdef size_t unfinished = 0 if before is None else before.end - before.stop
        cdef size_t stop = SIZE_MAX if self.guess is None else self.guess.start
        cdef Run run = Run(self, self.start - unfinished)
        cdef char* text = self.buffer.content.data
        if unfinished:
            memmove(text + run.start, before.buffer.content.data + before.stop, unfinished)
        with nogil:
            run.scan(layout, stop)
        return run


cdef class PieceReader:
    cdef BufferPool pool

    def __cinit__(self):
        self.pool = BufferPool()

    cdef Buffer new_buffer(self, size_t size):
        cdef Buffer buffer = self.pool.take(HEADROOM + size + READ_PADDING)
        buffer.content.count = HEADROOM + size
        return buffer

    def piece(self, source, size_t size):
        """So many bytes, unless the source ends first. Any thread may ask."""
        cdef Buffer buffer = self.new_buffer(size)
        count, failure = fill(source, memoryview(buffer)[HEADROOM:])
        return Piece(buffer, HEADROOM, HEADROOM + count, count < size, failure)

    def large_pieces(self, source, size_t least):
        """All of a source, in pieces of at least so many bytes, which any thread may scan."""
        cdef Piece piece = None
        while piece is None or piece.has_more():
            piece = read_piece(source, self.new_buffer(least + PIECE_SIZE), HEADROOM, least)
            yield piece

    def pieces(self, source):
        """All of a source as it comes. A pipe's drips share a buffer, so scan each before the next."""
        cdef Piece piece = None
        while piece is None or piece.has_more():
            if piece is None or piece.end + PIECE_SIZE > piece.buffer.content.count:
                piece = read_piece(source, self.new_buffer(2 * PIECE_SIZE), HEADROOM, 1)
            else:
                piece = read_piece(source, piece.buffer, piece.end, 1)
            yield piece


cdef Piece read_piece(source, Buffer buffer, size_t start, size_t least):
    cdef size_t end = start, size = 1
    try:
        while size and end - start < least:
            size = source.readinto(memoryview(buffer)[end : end + PIECE_SIZE])
            end += size
    except SourceError as failure:
        return Piece(buffer, start, end, False, failure)
    return Piece(buffer, start, end, size == 0, None)


def find_records(pieces, str layout):
    """Yield the records of a text in runs, and only then raise a fault."""
    cdef Layout chosen = LAYOUTS[layout]
    cdef Run run = None
    cdef Piece piece
    for piece in pieces:
        run = piece.run_after(run, chosen)
        if run.records.count:
            yield run
        if run.outcome == FOUND:
            run = piece.guess
            if run.records.count:
                yield run
        if run.outcome == NOTHING_LEFT:
            return
        if run.outcome != INCOMPLETE:
            raise SourceError(describe(run.outcome, run.last.length))
        if piece.failure is not None:
            raise piece.failure
