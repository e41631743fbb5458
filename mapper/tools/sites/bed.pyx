"""Runs of `Match` as lines of BED, with or without details, or as counts."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.output.fields cimport put_character, put_number, put_position
from mapper.search.query cimport MAX_ERRORS
from mapper.tools.sites.columns cimport Columns, ColumnMaker
from mapper.tools.sites.match cimport Match


cdef enum:
    BLOCK_BYTES = 1 << 20
    NUMBER_BYTES = 24  # with what stands beside one, and what writing it may spill
    NUMBERS_PER_LINE = 8 + MAX_ERRORS

cdef struct Name:
    const char* letters
    size_t length


cdef class Names:
    """Strings that can be read without the GIL."""

    cdef list encoded
    cdef Vector names

    def __cinit__(self, names):
        cdef bytes name
        self.encoded = [each.encode() for each in names]
        for name in self.encoded:
            (<Name*>append(&self.names, sizeof(Name)))[0] = Name(name, len(name))

    def __dealloc__(self):
        release(&self.names)


cdef inline char* put_field(char* out, const void* letters, size_t length) noexcept nogil:
    memcpy(out, letters, length)
    return put_character(out + length, c'\t')


cdef inline int32_t count_of(const Columns* columns, char kind) noexcept nogil:
    cdef int32_t number, count = 0
    for number in range(columns.difference_count):
        count += columns.differences[number].kind == kind
    return count


cdef inline char* put_differences(char* out, const Columns* columns) noexcept nogil:
    """Three counts, then each difference as its kind and position."""
    cdef int32_t number
    cdef char kind
    for kind in b"MDR":
        out = put_character(put_number(out, count_of(columns, kind)), c'\t')
    for number in range(columns.difference_count):
        out = put_character(out, columns.differences[number].kind)
        out = put_character(put_number(out, columns.differences[number].position), c',')
    return out if columns.difference_count else put_field(out, b".", 1)


cdef class BedEncoder:
    """For one batch of patterns."""

    cdef StoredIndex stored
    cdef Names contigs
    cdef Names names
    cdef int64_t first_number
    cdef ColumnMaker maker
    cdef Vector text

    def __cinit__(self, StoredIndex stored not None, Names contigs not None, int64_t first_number, names):
        self.stored = stored
        self.contigs = contigs
        self.first_number = first_number
        self.names = Names(names)

    def __dealloc__(self):
        release(&self.text)

    def add_details(self, patterns, options):
        self.maker = ColumnMaker(self.stored, patterns, options)

    def encode(self, bytes matches not None):
        cdef const Match* match = <Match*><char*>matches
        cdef const Match* end = match + len(matches) // sizeof(Match)
        while match < end:
            with nogil:
                self.text.count = 0
                while match < end and self.text.count < BLOCK_BYTES:
                    self.add_line(match)
                    match += 1
            yield self.text.data[:self.text.count]

    cdef int add_line(self, const Match* match) except -1 nogil:
        cdef int64_t pattern = match.pattern - self.first_number
        cdef Name contig = (<Name*>self.contigs.names.data)[match.contig]
        cdef Name name = (<Name*>self.names.names.data)[pattern]
        cdef Columns columns
        columns.width = 0
        if self.maker is not None:
            self.maker.lay_out(pattern, match, &columns)
        cdef size_t room = contig.length + name.length + 2 * columns.width + NUMBERS_PER_LINE * NUMBER_BYTES
        cdef char* out = <char*>reserve(&self.text, self.text.count + room) + self.text.count
        out = put_field(out, contig.letters, contig.length)
        out = put_character(put_position(out, match.start), c'\t')
        out = put_character(put_position(out, match.end), c'\t')
        out = put_field(out, name.letters, name.length)
        out = put_character(put_number(out, match.errors), c'\t')
        out = put_field(out, b"-" if match.reverse else b"+", 1)
        if self.maker is not None:
            out = put_field(put_field(out, columns.site, columns.width), columns.pattern, columns.width)
            out = put_differences(out, &columns)
        put_character(out - 1, c'\n')
        self.text.count = out - self.text.data
        return 0


def count_by_distance(runs, numbers, int largest_distance):
    """For each of a range of patterns, its matches with no error, with one, and so on."""
    cdef int64_t width = largest_distance + 1, first = numbers.start, number
    cdef bytearray totals = bytearray(len(numbers) * width * sizeof(int64_t))
    cdef int64_t* counts = <int64_t*><char*>totals
    cdef const Match* matches
    cdef bytes run
    for run in runs:
        matches = <Match*><char*>run
        for number in range(len(run) // sizeof(Match)):
            counts[(matches[number].pattern - first) * width + matches[number].errors] += 1
    return memoryview(totals).cast("q", (len(numbers), width)).tolist()
