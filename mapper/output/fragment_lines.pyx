"""Sorted fragments become lines: contig, start, end, cell, and the number of pairs."""

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from mapper.core.barcodes cimport LONGEST_BARCODE, Letters
from mapper.core.intrinsics cimport prefetch
from mapper.core.vector cimport Vector, append, release, reserve
from mapper.output.extents cimport Extent
from mapper.output.fields cimport put_character, put_number, put_position
from mapper.output.sorting.entries cimport Entries, Entry, Signature, content_size, contig_of, coordinate_of
from mapper.output.sorting.labels cimport Labels, count_label, label_at, release_labels

from collections import Counter


cdef enum:
    NUMBERS_ROOM = 64  # in a line, with the tabs and the overrun of a word
    LONGEST_FRAGMENT = 2000  # the last bin of the histogram holds all from there on
    PREFETCH_DISTANCE = 12  # entries

cdef struct Fragment:
    uint64_t key
    uint32_t end
    uint64_t pairs
    size_t cell_length
    char[LONGEST_BARCODE] cell


cdef inline char* put_letters(char* out, Letters text) noexcept nogil:
    return <char*>memcpy(out, text.start, text.length) + text.length


cdef class Lines:
    """Takes all entries in order, however they are cut."""

    cdef readonly uint64_t count, pairs
    cdef Fragment fragment  # the last, which may go on
    cdef list storage
    cdef Vector names  # of Letters
    cdef Vector text, extents
    cdef Labels cells
    cdef uint64_t[LONGEST_FRAGMENT + 1] lengths

    def __cinit__(self, names):
        cdef bytes name
        self.storage = list(names)
        for name in self.storage:
            (<Letters*>append(&self.names, sizeof(Letters)))[0] = Letters(name, len(name))

    def __dealloc__(self):
        release(&self.names)
        release(&self.text)
        release(&self.extents)
        release_labels(&self.cells)

    cdef int put_line(self) except -1 nogil:
        cdef const Fragment* fragment = &self.fragment
        cdef int32_t contig = contig_of(fragment.key), start = coordinate_of(fragment.key)
        cdef Letters name = (<Letters*>self.names.data)[contig]
        cdef Letters cell = Letters(&fragment.cell[0], fragment.cell_length)
        cdef size_t room = name.length + cell.length + NUMBERS_ROOM
        cdef char* line = <char*>reserve(&self.text, self.text.count + room) + self.text.count
        cdef char* out = put_character(put_letters(line, name), c"\t")
        out = put_character(put_number(out, start), c"\t")
        out = put_character(put_number(out, fragment.end), c"\t")
        out = put_character(put_letters(out, cell), c"\t")
        out = put_character(put_position(out, fragment.pairs), c"\n")
        self.text.count += out - line
        cdef Extent extent = Extent(contig, start, fragment.end, out - line, True)
        (<Extent*>append(&self.extents, sizeof(Extent)))[0] = extent
        self.count += 1
        self.pairs += fragment.pairs
        self.lengths[min(fragment.end - start, <uint32_t>LONGEST_FRAGMENT)] += 1
        count_label(&self.cells, cell)
        return 0

    cdef inline int add(self, const Entry* entry) except -1 nogil:
        cdef Fragment* last = &self.fragment
        cdef const Signature* signature = <const Signature*>entry.content
        cdef size_t length = content_size(entry) - sizeof(Signature)
        cdef uint32_t end = signature.library >> 32
        cdef bint is_alike = entry.key == last.key and end == last.end and length == last.cell_length
        if not is_alike or memcmp(signature + 1, last.cell, length) != 0:
            if last.pairs:
                self.put_line()
            last.key, last.end, last.cell_length, last.pairs = entry.key, end, length, 0
            memcpy(last.cell, signature + 1, length)
        last.pairs += 1
        return 0

    cdef tuple hand_over(self):
        cdef size_t size = self.text.count, extents_size = self.extents.count * sizeof(Extent)
        self.text.count = self.extents.count = 0
        return (self.text.data[:size], self.extents.data[:extents_size]) if size else (b"", b"")

    def take(self, Entries entries not None):
        """The lines that are now complete, and their extents for the index."""
        cdef const Entry* items = <Entry*>entries.items.data
        cdef size_t number, count = entries.items.count
        with nogil:
            for number in range(count):
                prefetch(<const char*>items[min(number + PREFETCH_DISTANCE, count - 1)].content)
                self.add(items + number)
        return self.hand_over()

    def finish(self):
        """Likewise, the last."""
        if self.fragment.pairs:
            self.put_line()
        return self.hand_over()

    def length_histogram(self):
        return +Counter(dict(enumerate(self.lengths)))

    def cell_histogram(self):
        """How many cells have each number of fragments."""
        return Counter([label_at(&self.cells, number).count for number in range(self.cells.items.count)])
