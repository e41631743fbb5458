"""The flat arrays that go into the aligner and come out of it."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mapper.core.vector cimport Vector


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

cdef enum Conversion:  # the strand of the reference that a bisulfite read tells of
    UNCONVERTED
    TOP_STRAND  # C may read as T
    BOTTOM_STRAND  # G may read as A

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
    uint32_t calls_start  # in `Alignments.calls`, if it has a conversion
    int32_t errors  # NM
    int32_t score  # AS
    int32_t other_score  # XS, or ABSENT
    int32_t searched_errors  # XK, or ABSENT
    uint8_t role
    uint8_t part  # of a rival: 0 if it is the primary alignment's, 1 for the first supplementary one
    uint8_t reverse
    uint8_t conversion
    uint8_t proper  # flag 0x2
    uint8_t mapq
    uint8_t rescued  # no hit within the error bound led here
    uint8_t context_only  # gives a record its mate fields, and is not written itself


cdef class ReadBatch:
    cdef Vector reads  # of Read; mates are neighbours, the first at an even number
    cdef readonly bint paired
    cdef bint is_sampled  # its pairs are among those that the insert model starts from
    cdef object storage  # keeps alive what the reads point into


cdef class Alignments:
    # In the order of output. A read's supplementary alignments follow its primary one, then its rivals.
    cdef Vector items  # of Alignment
    cdef Vector cigars  # of uint32_t
    cdef Vector calls  # of methylation: a letter for each base of a read, along the forward strand
