"""HI and XS:A for each record, and counts of the introns that the records cross."""

from libc.stdint cimport int32_t, int64_t

from mapper.core.batch cimport (
    ABSENT, HIGHEST_TIED_MAPQ, PRIMARY, SECONDARY, Alignment, Alignments, ReadBatch, alignment_at,
)
from mapper.core.cigar cimport CIGAR_SKIP, Operation, next_operation, walk_cigar
from mapper.core.vector cimport Vector, append, release
from mapper.index.stored cimport StoredIndex
from mapper.output.context cimport text_position
from mapper.output.flags cimport Piece, cigar_of, is_mapped, mate_of, view_piece
from mapper.output.typed_tags cimport add_typed_tag
from mapper.protocols.splicing.crossings cimport Crossing, CrossingTable, Facts, facts_of
from mapper.protocols.splicing.junctions cimport Intron, Junctions


cdef struct Counts:  # all but `spliced` are of the reads with one locus
    int64_t spliced
    int64_t annotated_splices
    int64_t new_splices
    int64_t noncanonical_splices
    int64_t sense
    int64_t antisense

cdef struct Strands:  # whether any intron of a record is of a gene on each
    bint forward
    bint reverse


cdef inline bint is_unique(const Alignment* item) noexcept nogil:
    return item.record_count <= 1 and item.mapq > HIGHEST_TIED_MAPQ


cdef inline bint is_second(const Piece* piece, const Alignment* item) noexcept nogil:
    return mate_of(piece, item) != NULL and item.read % 2 == 1


cdef inline int32_t next_length(Operation operation) noexcept nogil:
    next_operation(&operation)
    return operation.length


cdef class SpliceTagger:
    """The share of one thread."""

    cdef StoredIndex stored
    cdef Junctions junctions
    cdef CrossingTable table
    cdef Vector crossings  # of this batch
    cdef size_t first_crossing  # of the read or pair at hand
    cdef int32_t loci[2]  # that each mate has had so far
    cdef Counts totals

    def __cinit__(
        self, StoredIndex stored not None, Junctions junctions not None, CrossingTable table not None
    ):
        self.stored, self.junctions, self.table = stored, junctions, table

    def __dealloc__(self):
        release(&self.crossings)

    cdef int note_crossing(self, Intron intron, int32_t overhang, bint unique) except -1 nogil:
        """As in STAR, a pair counts once, though both mates or several of its loci cross the intron."""
        cdef Crossing* crossing
        cdef size_t number
        for number in range(self.first_crossing, self.crossings.count):
            crossing = <Crossing*>self.crossings.data + number
            if crossing.intron.start == intron.start and crossing.intron.stop == intron.stop:
                unique, overhang = unique or crossing.unique, max(overhang, crossing.overhang)
                break
        else:
            crossing = <Crossing*>append(&self.crossings, sizeof(Crossing))
        crossing[0] = Crossing(intron, unique, not unique, overhang)
        return 0

    cdef void count_splice(self, Facts facts) noexcept nogil:
        self.totals.annotated_splices += facts.is_annotated
        self.totals.new_splices += not facts.is_annotated
        self.totals.noncanonical_splices += not facts.motif

    cdef int cross_introns(self, const Piece* piece, const Alignment* item, Strands* strands) except -1 nogil:
        """Return their number."""
        cdef Operation operation = walk_cigar(cigar_of(piece, item), item.cigar_count)
        cdef int32_t before = 0, count = 0
        cdef Intron intron
        cdef Facts facts
        while next_operation(&operation):
            if operation.kind == CIGAR_SKIP:
                intron.start = text_position(&self.stored.view, item) + operation.reference_offset
                intron.stop = intron.start + operation.length
                facts, count = facts_of(self.stored, self.junctions, intron), count + 1
                strands.forward |= facts.strand == c"+"
                strands.reverse |= facts.strand == c"-"
                if is_unique(item):
                    self.count_splice(facts)
                self.note_crossing(intron, min(before, next_length(operation)), is_unique(item))
            before = operation.length
        return count

    cdef int tag(self, const Piece* piece, Alignment* item, Alignments alignments) except -1 nogil:
        cdef Strands strands = Strands(False, False)
        cdef bint second = is_second(piece, item)
        self.loci[second] = 1 if item.role == PRIMARY else self.loci[second] + (item.role == SECONDARY)
        add_typed_tag(alignments, item, b"HI", c"i", self.loci[second])
        if self.cross_introns(piece, item, &strands):
            self.totals.spliced += item.role == PRIMARY
        if strands.forward != strands.reverse:
            add_typed_tag(alignments, item, b"XS", c"A", c"+" if strands.forward else c"-")
            if is_unique(item) and ((item.reverse != 0) != second) == strands.reverse:
                self.totals.sense += 1
            elif is_unique(item):
                self.totals.antisense += 1
        return 0

    def __call__(self, ReadBatch batch not None, Alignments alignments not None):
        cdef Piece piece = view_piece(batch, alignments)
        cdef Alignment* item
        cdef size_t number
        with nogil:
            self.crossings.count = self.first_crossing = 0
            for number in range(piece.count):
                item = alignment_at(alignments, number)
                item.other_score = ABSENT
                if item.role == PRIMARY and not is_second(&piece, item):
                    self.first_crossing = self.crossings.count
                if is_mapped(item) and not item.context_only:
                    self.tag(&piece, item, alignments)
        self.table.add(&self.crossings)

    def counts(self):
        return self.totals
