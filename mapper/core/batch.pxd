"""The flat arrays that go into the aligner and come out of it."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from mapper.core.vector cimport Vector, append_many


cdef enum:
    MAX_READ_LENGTH = 10_000
    READ_PADDING = 32  # readable bytes after a read's name, bases and qualities, for whole-word loads
    ABSENT = -1
    HIGHEST_TIED_MAPQ = 3  # even odds

cdef enum Role:
    PRIMARY
    SECONDARY
    SUPPLEMENTARY  # a further part of the alignment before it
    RIVAL  # no record, but an entry in the XA of one of the read's parts

cdef struct Read:
    const char* name  # as written to QNAME; mates have the same
    const char* bases  # upper-case IUPAC codes
    const char* qualities  # Phred+33, or NULL
    const char* tags  # to copy to every record: valid SAM fields, each after a tab
    uint32_t name_length
    uint32_t length
    uint32_t tags_length
    uint8_t failed_checks  # flag 0x200 of an unaligned BAM

cdef struct Alignment:
    int64_t position  # in the contig, from 0
    int64_t best_hits  # X0
    int64_t record_count  # NH
    uint32_t read  # in the batch
    int32_t mate  # the alignment, among the same `Alignments`, that mate fields describe; or ABSENT
    int32_t contig  # ABSENT: unmapped, and only read, mate, role and searched_errors are set
    uint32_t cigar_start  # in `Alignments.cigars`; always soft clips, along the forward strand
    uint32_t cigar_count
    uint32_t tags_start  # in `Alignments.tags`
    uint32_t tags_size
    int32_t errors  # NM
    int32_t score  # AS
    int32_t other_score  # XS, or ABSENT
    int32_t searched_errors  # XK, or ABSENT
    uint8_t role
    uint8_t part  # of a rival: 0 if it is the primary alignment's, 1 for the first supplementary one
    uint8_t reverse
    uint8_t free_substitution  # one that is no error on this strand, or 0
    uint8_t proper  # flag 0x2
    uint8_t mapq
    uint8_t rescued  # no hit within the error bound led here
    uint8_t context_only  # gives a record its mate fields, and is not written itself

cdef packed struct AddedTag:  # of type Z, from a tagging stage
    char name[2]
    uint16_t length
    uint8_t is_per_base  # a letter for each base along the forward strand, which hard clips cut


cdef class ReadBatch:
    cdef Vector reads  # of Read; mates are neighbours, the first at an even number
    cdef readonly bint paired
    cdef bint is_sampled  # its pairs are among those that the insert model starts from
    cdef object storage  # keeps alive what the reads point into


cdef class Alignments:
    # In the order of output. A read's supplementary alignments follow its primary one, then its rivals.
    cdef Vector items  # of Alignment
    cdef Vector cigars  # of uint32_t
    cdef Vector tags  # of bytes: each an AddedTag, then its value


cdef inline Read* read_at(ReadBatch batch, size_t number) noexcept nogil:
    return <Read*>batch.reads.data + number


cdef inline Alignment* alignment_at(Alignments alignments, size_t number) noexcept nogil:
    return <Alignment*>alignments.items.data + number


cdef inline uint32_t* cigar_in(Alignments alignments, const Alignment* alignment) noexcept nogil:
    return <uint32_t*>alignments.cigars.data + alignment.cigar_start


cdef inline char* add_tag(
    Alignments alignments, Alignment* alignment, const char* name, size_t length, bint is_per_base
) except NULL nogil:
    """Return where its text goes. An alignment gets all its tags before the next gets any."""
    cdef size_t size = sizeof(AddedTag) + length
    cdef AddedTag* tag = <AddedTag*>append_many(&alignments.tags, size, 1)
    memcpy(tag.name, name, sizeof(tag.name))
    tag.length, tag.is_per_base = length, is_per_base
    alignment.tags_size += size
    alignment.tags_start = alignments.tags.count - alignment.tags_size
    return <char*>(tag + 1)
