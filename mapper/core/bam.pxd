"""A BAM record as it lies in a file, at any alignment."""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from mapper.core.cigar cimport cigar_span


cdef enum:
    FLAG_PAIRED = 0x1
    FLAG_PROPER = 0x2
    FLAG_UNMAPPED = 0x4
    FLAG_MATE_UNMAPPED = 0x8
    FLAG_REVERSE = 0x10
    FLAG_MATE_REVERSE = 0x20
    FLAG_FIRST = 0x40
    FLAG_LAST = 0x80
    FLAG_SECONDARY = 0x100
    FLAG_FAILED_CHECKS = 0x200
    FLAG_DUPLICATE = 0x400
    FLAG_SUPPLEMENTARY = 0x800

cdef enum:
    PHRED_ZERO = 33
    NO_QUALITY = 0xFF  # what BAM holds for each base when QUAL is *
    LEAST_SCORING_QUALITY = 15  # samtools markdup and Picard ignore worse bases
    TAG_HEAD_SIZE = 3  # the name and the type
    ARRAY_HEAD_SIZE = 5  # the type of the items, and their count

cdef packed struct BamRecord:  # then the name, the CIGAR, the bases, the qualities and the tags
    uint32_t size  # of all after this field
    int32_t contig
    int32_t position
    uint8_t name_size  # with its closing zero
    uint8_t mapq
    uint16_t bin
    uint16_t cigar_count
    uint16_t flags
    uint32_t length
    int32_t mate_contig
    int32_t mate_position
    int32_t template_length


cdef inline uint32_t load_number(const char* place) noexcept nogil:
    cdef uint32_t number
    memcpy(&number, place, sizeof(number))
    return number


cdef inline size_t record_size(const BamRecord* record) noexcept nogil:
    return sizeof(record.size) + record.size


cdef inline bint is_whole(const char* start, const char* end) noexcept nogil:
    cdef size_t room = end - start
    return room >= sizeof(BamRecord) and room >= record_size(<const BamRecord*>start)


cdef inline bint parts_fit(const BamRecord* record) noexcept nogil:
    """Whether the record is as large as its counts demand. What follows relies on that."""
    cdef uint64_t sequence = record.length + (<uint64_t>record.length + 1) // 2
    cdef uint64_t parts = record.name_size + record.cigar_count * sizeof(uint32_t) + sequence
    return record.name_size > 0 and sizeof(BamRecord) + parts <= record_size(record)


cdef inline const char* record_name(const BamRecord* record) noexcept nogil:
    return <const char*>(record + 1)


cdef inline const char* record_cigar(const BamRecord* record) noexcept nogil:
    return record_name(record) + record.name_size


cdef inline uint32_t record_span(const BamRecord* record) noexcept nogil:
    return cigar_span(record_cigar(record), record.cigar_count)


cdef inline const char* record_bases(const BamRecord* record) noexcept nogil:
    return record_cigar(record) + record.cigar_count * sizeof(uint32_t)


cdef inline const char* record_qualities(const BamRecord* record) noexcept nogil:
    return record_bases(record) + (record.length + 1) // 2


cdef inline const char* record_tags(const BamRecord* record) noexcept nogil:
    return record_qualities(record) + record.length


cdef inline const char* record_end(const BamRecord* record) noexcept nogil:
    return <const char*>record + record_size(record)


cdef inline size_t number_size(char kind) noexcept nogil:
    """0 for a type that is no number."""
    return 1 if kind in b"cC" else 2 if kind in b"sS" else 4 if kind in b"iIf" else 0


cdef inline const char* tag_end(const char* tag, const char* end) noexcept nogil:
    """NULL if the tag is of no known type, or does not stop by `end`."""
    if end - tag <= TAG_HEAD_SIZE:
        return NULL
    cdef const char* value = tag + TAG_HEAD_SIZE
    cdef char kind = tag[TAG_HEAD_SIZE - 1]
    cdef uint64_t size = 1 if kind == c"A" else number_size(kind), room = end - value
    if kind == c"d":  # not in the specification, but htslib writes it
        size = sizeof(double)
    if kind in b"ZH":
        value = <const char*>memchr(value, 0, room)
        return value + (value != NULL)
    if kind == c"B" and room >= ARRAY_HEAD_SIZE and number_size(value[0]):
        size = ARRAY_HEAD_SIZE + number_size(value[0]) * load_number(value + 1)
    return value + size if 0 < size <= room else NULL
