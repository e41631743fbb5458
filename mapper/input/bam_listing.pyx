"""A BAM record as text for the chunker: the read as it was sequenced, with its own tags."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from mapper.core.bam cimport (
    FLAG_FAILED_CHECKS,
    FLAG_REVERSE,
    NO_QUALITY,
    PHRED_ZERO,
    TAG_HEAD_SIZE,
    BamRecord,
    record_bases,
    record_end,
    record_name,
    record_qualities,
    record_size,
    record_tags,
    tag_end,
)
from mapper.core.strand_tags cimport Shown, follow_bases, reverse_text
from mapper.core.vector cimport Vector, reserve
from mapper.input.bam_tags cimport FLOAT_ROOM, TEXT_PER_BYTE, can_be_listed, put_integer, put_tag
from mapper.input.fastx cimport FAILED_CHECKS, FROM_BAM
from mapper.input.waiting_mates cimport name_length

# The tags that describe an alignment. Where other tools use a name otherwise, its type tells them apart.
OLD_TAGS = {
    "SAM": "AM AS BQ CC CG CP H0 H1 H2 HI IH MC MD MQ NH NM OC OP PG PQ SA SM TS UQ",
    "eprmap, bwa and Bowtie 2": "X0 X1 XA XG XK XM:i XN:i XO:i XS XT:A YF:Z YS:i YT:Z ms pa:f",
    "minimap2": "cg:Z cm:i cs:Z de:f dv:f nn:i rl:i s1:i s2:i tp:A ts:A zd:i",
    "STAR and HISAT2": "Zs:Z ZS:i jI:B jM:B nM:i uT:A",
    "bisulfite mappers": "XR:Z YC:Z YD:Z",
    "the marking of duplicates": "DI:i DS:i DT:Z ct:Z dc:i do:Z dt:Z mc:i",
}


cdef enum:
    HIGHEST_QUALITY = 93

cdef char[256][256] OLD_TAG_TYPES  # by the two letters of a name: its type, `*` for any, or 0
for _tag in " ".join(OLD_TAGS.values()).split():
    OLD_TAG_TYPES[ord(_tag[0])][ord(_tag[1])] = ord(_tag[3:] or "*")

cdef char[256][2] BASES_OF_BYTE
cdef char[256][2] TURNED_BASES_OF_BYTE  # their reverse complement
for _byte in range(256):
    BASES_OF_BYTE[_byte][0] = b"=ACMGRSVTWYHKDBN"[_byte >> 4]
    BASES_OF_BYTE[_byte][1] = b"=ACMGRSVTWYHKDBN"[_byte & 15]
    TURNED_BASES_OF_BYTE[_byte][0] = b"=TGKCYSBAWRDMHVN"[_byte & 15]
    TURNED_BASES_OF_BYTE[_byte][1] = b"=TGKCYSBAWRDMHVN"[_byte >> 4]


cdef bint is_utf8(const char* text, size_t size) except -1 with gil:
    return text[:size].decode(errors="replace").encode() == text[:size]


cdef inline bint fits_in_field(const char* text, size_t size, char barred) except -1 nogil:
    """Whether it is text that adds no field and no line."""
    cdef uint8_t breaks = 0, all_bits = 0
    cdef size_t place
    for place in range(size):
        breaks |= (text[place] == c"\t") | (text[place] == c"\n") | (text[place] == c"\r")
        breaks |= text[place] == barred
        all_bits |= text[place]
    return not breaks and (all_bits < 128 or is_utf8(text, size))


cdef inline bint is_of_old_alignment(const char* tag, const char* end, size_t length) noexcept nogil:
    cdef char stale = OLD_TAG_TYPES[<uint8_t>tag[0]][<uint8_t>tag[1]]
    if memcmp(tag, b"XMZ", TAG_HEAD_SIZE) == 0:  # Bismark's calls, but Drop-seq's UMI
        return <size_t>(end - tag) == TAG_HEAD_SIZE + length + 1
    return stale == c"*" or stale == (c"i" if tag[2] in b"cCsSI" else tag[2])


cdef char* put_tags(char* out, const BamRecord* record, bint is_aligned) except? NULL nogil:
    """NULL if one is malformed, as for the next two functions."""
    cdef const char* tag = record_tags(record)
    cdef const char* stop
    cdef char* start = out
    while tag < record_end(record):
        stop = tag_end(tag, record_end(record))
        if stop == NULL:
            return NULL
        if not (is_aligned and is_of_old_alignment(tag, stop, record.length)):
            if not fits_in_field(tag, stop - tag if tag[2] in b"AZH" else TAG_HEAD_SIZE, c"\t"):
                return NULL
            if can_be_listed(tag, stop):
                out = put_tag(out, tag, stop)
        tag = stop
    return follow_bases(start, out, Shown(record.length, record.flags & FLAG_REVERSE != 0, 0, record.length))


cdef char* put_header(char* out, const BamRecord* record, bint is_aligned) except? NULL nogil:
    cdef size_t length = name_length(record)
    if not fits_in_field(record_name(record), length, c" "):
        return NULL
    out[0] = c"@"
    memcpy(out + 1, record_name(record), length)
    out += 1 + length
    if length:  # else the first tag would be taken for the name
        out = put_tags(out, record, is_aligned)
    if out != NULL and (out - 1)[0] == c" ":  # a last field that is no tag keeps the blank from being trimmed
        memcpy(out, b"\t.", 2)
        out += 2
    return out


cdef char* put_qualities(char* out, const BamRecord* record) noexcept nogil:
    cdef const uint8_t* qualities = <const uint8_t*>record_qualities(record)
    cdef size_t place, length = record.length
    cdef uint8_t highest = 0
    if length == 0 or qualities[0] == NO_QUALITY:
        return out
    for place in range(length):
        highest = max(highest, qualities[place])
        out[place] = qualities[place] + PHRED_ZERO
    if record.flags & FLAG_REVERSE:
        reverse_text(out, length)
    if highest > HIGHEST_QUALITY:
        return NULL
    return out + length


cdef char* put_bases(char* out, const BamRecord* record) noexcept nogil:
    """As they were sequenced. One byte after them may be overwritten."""
    cdef const uint8_t* packed = <const uint8_t*>record_bases(record)
    cdef size_t place, length = record.length
    if not record.flags & FLAG_REVERSE:
        for place in range((length + 1) // 2):
            memcpy(out + 2 * place, BASES_OF_BYTE[packed[place]], 2)
        return out + length
    for place in range(length // 2):
        memcpy(out + length - 2 * place - 2, TURNED_BASES_OF_BYTE[packed[place]], 2)
    if length % 2:
        out[0] = TURNED_BASES_OF_BYTE[packed[length // 2]][1]
    return out + length


cdef int list_record(
    Vector* text, const BamRecord* record, uint64_t number, char marks, bint is_aligned
) except -1 nogil:
    """False, with nothing added, if SAM forbids some of it."""
    cdef size_t room = TEXT_PER_BYTE * record_size(record) + FLOAT_ROOM
    cdef char* out = put_header(<char*>reserve(text, text.count + room) + text.count, record, is_aligned)
    if out == NULL:
        return False
    out[0] = c"\n"
    out = put_bases(out + 1, record)
    out[0], out[1] = c"\n", FROM_BAM | marks | (FAILED_CHECKS if record.flags & FLAG_FAILED_CHECKS else 0)
    out = put_integer(out + 2, number)
    out[0] = c"\n"
    out = put_qualities(out + 1, record)
    if out == NULL:
        return False
    out[0] = c"\n"
    text.count = out + 1 - text.data
    return True
