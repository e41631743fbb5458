"""A few reads and their primary alignments as Python objects, to judge a run by."""

from libc.stdint cimport int64_t, uint32_t

from mapper.core.batch cimport MAX_READ_LENGTH, PRIMARY, Alignment, Alignments, Read, ReadBatch
from mapper.core.cigar cimport CIGAR_MASK, CIGAR_SHIFT, CIGAR_SOFT_CLIP
from mapper.output.flags cimport Piece, cigar_of, is_mapped, mate_of, reference_span, view_piece
from mapper.output.sequence cimport LANE, reverse_complement_before


cdef class SampledRead:
    cdef readonly bytes bases  # as they were sequenced
    cdef readonly int mate  # 1 or 2, or 0 for a single read
    cdef readonly bint is_mapped
    cdef readonly bint has_hit  # within the error bound
    cdef readonly bint is_proper
    cdef readonly int contig
    cdef readonly int64_t stop  # of the alignment
    cdef readonly bytes overhang  # the bases that are clipped after `stop`, along the forward strand


cdef bytes overhang_of(const Piece* piece, const Alignment* item):
    cdef char[MAX_READ_LENGTH + 2 * LANE] room
    cdef const Read* read = &piece.reads[item.read]
    cdef const char* bases = read.bases
    cdef uint32_t last = cigar_of(piece, item)[item.cigar_count - 1]
    if last & CIGAR_MASK != CIGAR_SOFT_CLIP:
        return b""
    if item.reverse:
        bases = reverse_complement_before(room + MAX_READ_LENGTH + LANE, bases, read.length)
    return bases[read.length - (last >> CIGAR_SHIFT):read.length]


cdef SampledRead describe(const Piece* piece, const Alignment* item):
    cdef SampledRead sampled = SampledRead()
    sampled.bases = piece.reads[item.read].bases[:piece.reads[item.read].length]
    sampled.mate = 0 if mate_of(piece, item) == NULL else 1 + item.read % 2
    sampled.overhang = b""
    if is_mapped(item):
        sampled.is_mapped, sampled.has_hit, sampled.is_proper = True, not item.rescued, item.proper
        sampled.contig, sampled.stop = item.contig, item.position + reference_span(piece, item)
        sampled.overhang = overhang_of(piece, item)
    return sampled


def sample_reads(ReadBatch batch not None, Alignments alignments not None, Py_ssize_t most):
    cdef Piece piece = view_piece(batch, alignments)
    cdef list reads = []
    cdef size_t number
    for number in range(piece.count):
        if len(reads) == most:
            break
        if piece.items[number].role == PRIMARY and not piece.items[number].context_only:
            reads.append(describe(&piece, &piece.items[number]))
    return reads
