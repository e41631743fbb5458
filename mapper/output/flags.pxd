"""The fields of a record that follow from its alignment and its mate's: FLAG, the loci and TLEN."""

from libc.stdint cimport int32_t, int64_t, uint32_t

from mapper.core.bam cimport (
    FLAG_FAILED_CHECKS, FLAG_FIRST, FLAG_LAST, FLAG_MATE_REVERSE, FLAG_MATE_UNMAPPED, FLAG_PAIRED,
    FLAG_PROPER, FLAG_REVERSE, FLAG_SECONDARY, FLAG_SUPPLEMENTARY, FLAG_UNMAPPED,
)
from mapper.core.batch cimport ABSENT, SECONDARY, SUPPLEMENTARY, Alignment, Alignments, Read, ReadBatch
from mapper.core.cigar cimport cigar_span


cdef struct Piece:  # an `Alignments` and its `ReadBatch`, for use without the GIL
    const Read* reads
    const Alignment* items
    const uint32_t* cigars
    const char* tags
    size_t count
    bint paired

cdef struct Locus:  # both are ABSENT for no locus, as BAM has it
    int32_t contig
    int32_t position


cdef inline Piece view_piece(ReadBatch batch, Alignments alignments) noexcept:
    cdef Piece piece
    piece.reads = <const Read*>batch.reads.data
    piece.items = <const Alignment*>alignments.items.data
    piece.cigars = <const uint32_t*>alignments.cigars.data
    piece.tags = alignments.tags.data
    piece.count = alignments.items.count
    piece.paired = batch.paired
    return piece


cdef inline bint is_mapped(const Alignment* item) noexcept nogil:
    return item != NULL and item.contig != ABSENT


cdef inline const Alignment* mate_of(const Piece* piece, const Alignment* item) noexcept nogil:
    if not piece.paired or item.mate == ABSENT:
        return NULL
    return &piece.items[item.mate]


cdef inline const uint32_t* cigar_of(const Piece* piece, const Alignment* item) noexcept nogil:
    return piece.cigars + item.cigar_start


cdef inline uint32_t reference_span(const Piece* piece, const Alignment* item) noexcept nogil:
    return cigar_span(cigar_of(piece, item), item.cigar_count)


cdef inline Locus locus_of(const Piece* piece, const Alignment* item) noexcept nogil:
    """An unmapped read takes its mate's locus, so that sorting keeps the two together."""
    cdef Locus locus
    if item != NULL and not is_mapped(item):
        item = mate_of(piece, item)
    locus.contig = item.contig if is_mapped(item) else ABSENT
    locus.position = item.position if is_mapped(item) else ABSENT
    return locus


cdef inline int64_t five_prime_end(const Piece* piece, const Alignment* item) noexcept nogil:
    return item.position + (reference_span(piece, item) if item.reverse else 0)


cdef inline int64_t template_length(const Piece* piece, const Alignment* item) noexcept nogil:
    """From 5' end to 5' end: of the two readings that SAM allows, the one of samtools and Picard."""
    cdef const Alignment* mate = mate_of(piece, item)
    if not is_mapped(mate) or mate.contig != item.contig:
        return 0
    return five_prime_end(piece, mate) - five_prime_end(piece, item)


cdef inline uint32_t pair_flags(const Alignment* item, const Alignment* mate) noexcept nogil:
    cdef uint32_t flags = FLAG_PAIRED | (FLAG_LAST if item.read % 2 else FLAG_FIRST)
    if not is_mapped(mate):
        return flags | FLAG_MATE_UNMAPPED
    if is_mapped(item) and item.proper:
        flags |= FLAG_PROPER
    return flags | (FLAG_MATE_REVERSE if mate.reverse else 0)


cdef inline uint32_t flags_of(const Piece* piece, const Alignment* item) noexcept nogil:
    cdef uint32_t flags = FLAG_FAILED_CHECKS if piece.reads[item.read].failed_checks else 0
    if mate_of(piece, item) != NULL:
        flags |= pair_flags(item, mate_of(piece, item))
    if not is_mapped(item):
        return flags | FLAG_UNMAPPED
    if item.role == SECONDARY:
        flags |= FLAG_SECONDARY
    elif item.role == SUPPLEMENTARY:
        flags |= FLAG_SUPPLEMENTARY
    return flags | (FLAG_REVERSE if item.reverse else 0)
