"""The records of a chunk as they came in, copied before the parser rewrites them."""

from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from mapper.core.batch cimport ABSENT, Alignment, Alignments
from mapper.core.vector cimport Vector, append_many, release
from mapper.input.chunker cimport Block, Stretch
from mapper.input.fastx cimport FROM_BAM, Record


cdef enum:
    NO_QUALITY = 34  # stands in where a BAM has none, as in `samtools fastq`

cdef struct Copy:
    size_t start
    uint32_t size
    bint is_mapped


cdef inline int add_text(Vector* text, const char* characters, size_t size) except -1 nogil:
    memcpy(append_many(text, size, 1), characters, size)
    return 0


cdef int add_as_fastq(Vector* text, const char* origin, const Record* record) except -1 nogil:
    """For a read listed from a BAM."""
    add_text(text, origin, record.bases.start + record.bases.size)
    add_text(text, b"\n+\n", 3)
    if record.qualities.size:
        add_text(text, origin + record.qualities.start, record.length)
    else:
        memset(append_many(text, record.length, 1), NO_QUALITY, record.length)
    return add_text(text, b"\n", 1)


cdef inline bint ends_in_empty_line(const Vector* text) noexcept nogil:
    return text.data[text.count - 2] == c"\n"


cdef int add_record(Vector* text, const char* origin, const Record* record) except -1 nogil:
    """The scanner counts the line feed of a last CRLF, and blank lines, to the next record."""
    cdef const char* start = origin + record.header.start - 1
    cdef const char* last = origin + record.size - 1
    if record.marks & FROM_BAM:
        return add_as_fastq(text, origin, record)
    add_text(text, start, last + 1 - start)
    if last[0] != c"\n":
        add_text(text, b"\n", 1)
    if start[0] == c"@" and record.length == 0 and not ends_in_empty_line(text):
        add_text(text, b"\n", 1)  # the empty line of qualities
    return 0


cdef class Verbatim:
    """Reads are in the order of the input, with mates by turns."""

    cdef Vector text
    cdef Vector copies  # of Copy
    cdef const uint32_t[::1] places

    def __cinit__(self, list blocks not None):
        self.places = None
        append_many(&self.copies, sum(map(len, blocks)), sizeof(Copy))
        for side, block in enumerate(blocks):
            self.copy_block(block, <Copy*>self.copies.data + <size_t>side, len(blocks))

    def __dealloc__(self):
        release(&self.text)
        release(&self.copies)

    cdef int copy_block(self, Block block, Copy* copy, size_t step) except -1:
        cdef Stretch stretch
        cdef const Record* record
        cdef size_t number, start
        with nogil:
            for stretch in (<Stretch*>block.stretches.data)[: block.stretches.count]:
                for number in range(stretch.count):
                    start, record = self.text.count, &stretch.records[number]
                    add_record(&self.text, stretch.text + record.start, record)
                    copy[0] = Copy(start, self.text.count - start, False)
                    copy += step
        return 0

    cdef inline Copy* copy_of(self, uint32_t read) noexcept nogil:
        return <Copy*>self.copies.data + (read if self.places is None else self.places[read])

    def renumber(self, const uint32_t[::1] places not None):
        """The batch has moved its reads: `places` has, for each, where it was in the chunk."""
        self.places = places

    def note_mapped(self, Alignments alignments not None):
        """A pair counts as mapped if either read is."""
        cdef Alignment item
        with nogil:
            for item in (<Alignment*>alignments.items.data)[: alignments.items.count]:
                if item.contig != ABSENT:
                    self.copy_of(item.read).is_mapped = True
                    self.copy_of(item.read ^ (item.mate != ABSENT)).is_mapped = True

    def unmapped(self, size_t first, size_t step):
        """The text of those among every `step`-th read from `first` that were not noted as mapped."""
        cdef const Copy* copies = <Copy*>self.copies.data
        cdef Vector chosen = Vector(NULL, 0, 0)
        try:
            with nogil:
                while first < self.copies.count:
                    if not copies[first].is_mapped:
                        add_text(&chosen, self.text.data + copies[first].start, copies[first].size)
                    first += step
            return chosen.data[: chosen.count] if chosen.count else b""
        finally:
            release(&chosen)
