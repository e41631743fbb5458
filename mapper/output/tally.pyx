"""Counts and histograms of what was written."""

from libc.stdint cimport int64_t

from mapper.core.batch cimport HIGHEST_TIED_MAPQ, SECONDARY, SUPPLEMENTARY, Alignment, Alignments, ReadBatch
from mapper.output.flags cimport Piece, is_mapped, mate_of, template_length, view_piece
from mapper.output.histogram cimport filled_bins


cdef enum:
    MAPQ_VALUES = 256
    MOST_ERRORS = 100  # the last bin of a histogram holds everything from there on
    LONGEST_INSERT = 20_000

cdef struct Counts:
    int64_t unique
    int64_t multiple
    int64_t unmapped
    int64_t rescued
    int64_t properly_paired
    int64_t secondary
    int64_t supplementary


cdef class Tally:
    """The share of one thread. Only secondary and supplementary count records; the rest count reads."""

    cdef readonly Counts counts
    cdef int64_t[MAPQ_VALUES] mapqs
    cdef int64_t[MOST_ERRORS + 1] errors
    cdef int64_t[LONGEST_INSERT + 1] inserts

    cdef inline void add_mapped(self, const Piece* piece, const Alignment* item) noexcept nogil:
        cdef int64_t insert
        self.counts.unique += item.mapq > HIGHEST_TIED_MAPQ
        self.counts.multiple += item.mapq <= HIGHEST_TIED_MAPQ
        self.counts.rescued += item.rescued != 0
        self.mapqs[item.mapq] += 1
        self.errors[min(item.errors, <int>MOST_ERRORS)] += 1
        if item.proper and is_mapped(mate_of(piece, item)):
            self.counts.properly_paired += 1
            if item.read % 2 == 0:
                insert = template_length(piece, item)
                self.inserts[min(max(insert, -insert), <int64_t>LONGEST_INSERT)] += 1

    cdef inline void add_record(self, const Piece* piece, const Alignment* item) noexcept nogil:
        if item.role == SECONDARY:
            self.counts.secondary += 1
        elif item.role == SUPPLEMENTARY:
            self.counts.supplementary += 1
        elif is_mapped(item):
            self.add_mapped(piece, item)
        else:
            self.counts.unmapped += 1

    def add(self, ReadBatch batch not None, Alignments alignments not None):
        cdef Piece piece = view_piece(batch, alignments)
        cdef size_t number
        with nogil:
            for number in range(piece.count):
                if not piece.items[number].context_only:
                    self.add_record(&piece, &piece.items[number])

    def histograms(self):
        return {
            "errors": filled_bins(self.errors, MOST_ERRORS + 1),
            "mapq": filled_bins(self.mapqs, MAPQ_VALUES),
            "insert_size": filled_bins(self.inserts, LONGEST_INSERT + 1),
        }
