"""What the encoder knows of a run, and of the record at hand."""

from libc.stdint cimport uint32_t, uint64_t

from mapper.core.batch cimport ABSENT, MAX_READ_LENGTH, Alignment, Read
from mapper.core.cigar cimport CIGAR_SKIP, Operation, next_operation, walk_cigar
from mapper.core.vector cimport Vector, reserve
from mapper.index.text cimport fetch_sequence, prefetch_text
from mapper.index.view cimport Index
from mapper.output.fields cimport put_character
from mapper.output.flags cimport Locus, Piece, cigar_of, is_mapped, reference_span
from mapper.output.sequence cimport LANE, put_bytes


cdef enum:
    PREFETCH_DISTANCE = 8  # records
    MOST_PREFETCHED = 1024  # bases; the rest may be an intron

cdef struct Names:  # of all contigs
    const char* characters
    const size_t* starts
    size_t longest

cdef struct Context:  # what is the same for every record
    const Index* index
    Names names
    const char* read_group
    size_t read_group_length
    bint binary
    const char* stays_soft  # for each contig, whether its clips are never hard; NULL if none is
    bint parts_as_secondary
    Vector clipped_cigar
    Vector scratch
    char[MAX_READ_LENGTH + 2 * LANE] reversed_bases
    char[MAX_READ_LENGTH + 2 * LANE] reversed_qualities

cdef struct Record:
    const Piece* piece
    const Alignment* item
    const Alignment* mate  # or NULL
    const Read* read
    const char* bases  # all of them, along the forward strand
    const char* qualities  # likewise, from `first_base`
    uint32_t first_base  # of those that are written
    uint32_t base_count
    const uint32_t* cigar  # as written
    uint32_t cigar_count
    uint32_t flags
    uint32_t span
    uint32_t exon_span  # without the introns
    uint32_t mapq
    Locus locus
    Locus mate_locus
    const Alignment* first_part  # of a chimeric read, to `last_part`; else both are `item`
    const Alignment* last_part
    const Alignment* last_rival  # they follow `last_part`


cdef inline uint64_t text_position(const Index* index, const Alignment* item) noexcept nogil:
    return index.contig_starts[item.contig] + item.position


cdef inline void prefetch_reference(const Index* index, const Piece* piece, size_t number) noexcept nogil:
    cdef const Alignment* item = &piece.items[number]
    cdef uint32_t length
    if number < piece.count and is_mapped(item) and (item.errors or item.free_substitution):
        length = min(reference_span(piece, item), <uint32_t>MOST_PREFETCHED)
        prefetch_text(index, text_position(index, item), length)


cdef inline char* fetch_exons(
    const Index* index, const Piece* piece, const Alignment* item, Vector* window
) except NULL nogil:
    """The reference's letters along an alignment, without those that it skips."""
    cdef Operation operation = walk_cigar(cigar_of(piece, item), item.cigar_count)
    cdef uint32_t start = 0, length, fetched = 0
    cdef bint goes_on = True
    while goes_on:
        goes_on = next_operation(&operation)
        if not goes_on or operation.kind == CIGAR_SKIP:
            length = operation.reference_offset - start
            reserve(window, fetched + length + 2 * LANE)
            fetch_sequence(index, text_position(index, item) + start, length, window.data + fetched)
            start, fetched = operation.reference_offset + operation.length, fetched + length
    return window.data


cdef inline char* put_contig(char* out, const Names* names, int contig) noexcept nogil:
    if contig == ABSENT:
        return put_character(out, c'*')
    cdef size_t start = names.starts[contig]
    return put_bytes(out, names.characters + start, names.starts[contig + 1] - start)
