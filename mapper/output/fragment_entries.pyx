"""Proper pairs become entries for the sorter, from alignments or from the records of shards.

A fragment runs between its reads' 5' ends, clipped bases included, less what Tn5 copies at each end.
Its entry has the form of a signature, so that entries are ordered by start, then end, then cell:
the key holds the start, the library the end and the cell's first bases, the other end the cell's hash.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.core.bam cimport (
    FLAG_FAILED_CHECKS, FLAG_LAST, FLAG_PROPER, FLAG_REVERSE, FLAG_SECONDARY, FLAG_SUPPLEMENTARY,
    FLAG_UNMAPPED, BamRecord, record_cigar, record_size,
)
from mapper.core.barcodes cimport Letters, find_tag
from mapper.core.batch cimport PRIMARY, Alignment, Alignments, ReadBatch
from mapper.core.vector cimport Vector, append_items, release
from mapper.output.flags cimport Piece, cigar_of, flags_of, view_piece
from mapper.output.sorting.duplicates cimport barcode_in, outer_base
from mapper.output.sorting.entries cimport Entries, Entry, Signature, add_entry, make_key
from mapper.output.sorting.labels cimport hash_of


cdef enum:
    LEAST_MAPQ = 30  # of each mate
    START_SHIFT = 4
    END_SHIFT = -5
    ORDERED_BASES = 16  # of a cell barcode
    NOT_PRIMARY = FLAG_SECONDARY | FLAG_SUPPLEMENTARY

cdef struct Mate:
    uint32_t flags
    uint8_t mapq
    int32_t contig
    int64_t five_prime


cdef inline bint is_usable(Mate mate) noexcept nogil:
    cdef uint32_t flags = mate.flags & (FLAG_PROPER | FLAG_UNMAPPED | FLAG_FAILED_CHECKS)
    return flags == FLAG_PROPER and mate.mapq >= LEAST_MAPQ


cdef inline uint32_t alphabetic_place(Letters cell) noexcept nogil:
    cdef uint32_t code = 0
    cdef size_t place
    cdef char letter
    for place in range(<size_t>ORDERED_BASES):
        letter = cell.start[place] if place < cell.length else 0
        code = code << 2 | (letter >= c"C") + (letter >= c"G") + (letter >= c"T")
    return code


cdef inline Mate mate_of_alignment(const Piece* piece, const Alignment* item) noexcept nogil:
    cdef Mate mate = Mate(flags_of(piece, item), 0, item.contig, 0)
    if mate.flags & FLAG_PROPER:
        mate.mapq = item.mapq
        mate.five_prime = outer_base(item.position, cigar_of(piece, item), item.cigar_count, item.reverse)
    return mate


cdef inline Mate mate_of_record(const BamRecord* record) noexcept nogil:
    cdef bint reverse = record.flags & FLAG_REVERSE != 0
    cdef int64_t five_prime = outer_base(record.position, record_cigar(record), record.cigar_count, reverse)
    return Mate(record.flags, record.mapq, record.contig, five_prime)


cdef class FragmentCollector:
    """For one thread. Each method gives a frame in the memory that `allocate` gives for its size."""

    cdef Entries entries
    cdef Vector contents
    cdef const int64_t[::1] lengths  # of the contigs
    cdef bint by_cell
    cdef Mate first  # of the pair at hand

    def __cinit__(self, const int64_t[::1] lengths, bint by_cell):
        self.entries, self.lengths, self.by_cell = Entries(), lengths, by_cell

    def __dealloc__(self):
        release(&self.contents)

    cdef inline bint ends_fragment(self, Mate mate) noexcept nogil:
        """Takes each primary alignment in turn."""
        if not mate.flags & FLAG_LAST:
            self.first = mate
            return False
        cdef bint are_opposed = (mate.flags ^ self.first.flags) & FLAG_REVERSE != 0
        return are_opposed and mate.contig == self.first.contig and is_usable(mate) and is_usable(self.first)

    cdef inline int add(self, Mate last, Letters cell) except -1 nogil:
        cdef Mate left = self.first, right = last
        if left.flags & FLAG_REVERSE:
            left, right = right, left
        cdef int64_t start = max(left.five_prime + START_SHIFT, 0)
        cdef int64_t end = min(right.five_prime + 1 + END_SHIFT, self.lengths[last.contig])
        if not self.by_cell:
            cell = Letters(b".", 1)
        if start >= end or cell.length == 0:
            return 0
        cdef uint32_t size = sizeof(Signature) - sizeof(uint32_t) + cell.length
        cdef Signature fragment = Signature(size, end << 32 | alphabetic_place(cell), hash_of(cell), 0, 0)
        cdef uint64_t key = make_key(last.contig, start, False)
        add_entry(&self.entries.items, Entry(key, self.entries.items.count + 1, self.contents.count))
        append_items(&self.contents, &fragment, sizeof(fragment), 1)
        return append_items(&self.contents, cell.start, cell.length, 1)

    cdef frame(self, allocate):
        cdef size_t count = self.entries.items.count
        frame = self.entries.as_frame(self.contents.data, count, allocate) if count else b""
        self.entries.items.count = self.contents.count = 0
        return frame

    def from_alignments(self, ReadBatch batch not None, Alignments alignments not None, allocate):
        cdef Piece piece = view_piece(batch, alignments)
        cdef const Alignment* item
        cdef size_t number
        cdef Mate mate
        with nogil:
            for number in range(piece.count):
                item = piece.items + number
                if not item.context_only and item.role == PRIMARY:
                    mate = mate_of_alignment(&piece, item)
                    if self.ends_fragment(mate):
                        self.add(mate, find_tag(piece.reads + item.read, b"CB"))
        return self.frame(allocate)

    def from_records(self, const uint8_t[::1] records, allocate):
        """Whole ones, which the sorter of records has found sound."""
        cdef const BamRecord* record
        cdef size_t done = 0
        with nogil:
            while done < <size_t>records.shape[0]:
                record = <const BamRecord*>&records[done]
                if not record.flags & NOT_PRIMARY and self.ends_fragment(mate_of_record(record)):
                    self.add(mate_of_record(record), barcode_in(record, b"CBZ"))
                done += record_size(record)
        return self.frame(allocate)
