"""Check the records of an unaligned BAM and list them for the chunker, without the GIL."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove

from mapper.core.bam cimport (
    FLAG_FAILED_CHECKS,
    FLAG_FIRST,
    FLAG_LAST,
    FLAG_PAIRED,
    FLAG_REVERSE,
    FLAG_SECONDARY,
    FLAG_SUPPLEMENTARY,
    FLAG_UNMAPPED,
    NO_QUALITY,
    PHRED_ZERO,
    TAG_HEAD_SIZE,
    BamRecord,
    is_whole,
    parts_fit,
    record_bases,
    record_end,
    record_name,
    record_qualities,
    record_size,
    record_tags,
    tag_end,
)
from mapper.core.batch cimport MAX_READ_LENGTH
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.strand_tags cimport reverse_complement_text, reverse_text, turn_tags
from mapper.core.vector cimport Vector, append_many, release, reserve
from mapper.input.bam_tags cimport FLOAT_ROOM, TEXT_PER_BYTE, can_be_listed, put_tag
from mapper.input.chunker cimport describe
from mapper.input.fastx cimport MAX_RECORD_SIZE, READ_TOO_LONG, RECORD_TOO_LONG

from mapper.core.errors import quoted

DAMAGED_BAM = "the BAM data is truncated or corrupt"


cdef extern from "<string.h>" nogil:
    size_t strnlen(const char* text, size_t most)

cdef enum:
    ROLE = FLAG_PAIRED | FLAG_FIRST | FLAG_LAST
    HIGHEST_QUALITY = 93

cdef enum Fault:
    SOUND
    UNFINISHED  # more bytes are needed
    DAMAGED
    ALIGNED
    TOO_MANY_BASES
    TOO_MANY_BYTES
    FORBIDDEN
    MIXED
    NO_MATE

cdef char[256][2] BASES_OF_BYTE
for _byte in range(256):
    BASES_OF_BYTE[_byte][0] = b"=ACMGRSVTWYHKDBN"[_byte >> 4]
    BASES_OF_BYTE[_byte][1] = b"=ACMGRSVTWYHKDBN"[_byte & 15]


cdef Fault check_head(const char* start, const char* end) noexcept nogil:
    """The fixed fields decide, so that a huge record is refused before it is read."""
    cdef const BamRecord* record = <const BamRecord*>start
    if <size_t>(end - start) < sizeof(BamRecord):
        return UNFINISHED
    if not parts_fit(record):
        return DAMAGED
    if record.flags & (FLAG_UNMAPPED | FLAG_SECONDARY | FLAG_SUPPLEMENTARY) != FLAG_UNMAPPED:
        return ALIGNED
    if record.length > MAX_READ_LENGTH:
        return TOO_MANY_BASES
    if record_size(record) > MAX_RECORD_SIZE:
        return TOO_MANY_BYTES
    return SOUND if is_whole(start, end) else UNFINISHED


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


cdef inline size_t name_length(const BamRecord* record) noexcept nogil:
    return strnlen(record_name(record), record.name_size)


cdef char* put_tags(char* out, const BamRecord* record) except? NULL nogil:
    """NULL if one is malformed, as for the next two functions."""
    cdef const char* tag = record_tags(record)
    cdef const char* stop
    cdef char* start = out
    while tag < record_end(record):
        stop = tag_end(tag, record_end(record))
        if stop == NULL:
            return NULL
        if not fits_in_field(tag, stop - tag if tag[2] in b"AZH" else TAG_HEAD_SIZE, c"\t"):
            return NULL
        if can_be_listed(tag, stop):
            out = put_tag(out, tag, stop)
        tag = stop
    if record.flags & FLAG_REVERSE:
        turn_tags(start, out)
    return out


cdef char* put_header(char* out, const BamRecord* record) except? NULL nogil:
    cdef size_t length = name_length(record)
    if not fits_in_field(record_name(record), length, c" "):
        return NULL
    out[0] = c"@"
    memcpy(out + 1, record_name(record), length)
    out += 1 + length
    if length:  # else the first tag would be taken for the name
        out = put_tags(out, record)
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
    cdef const uint8_t* packed = <const uint8_t*>record_bases(record)
    cdef size_t place, length = record.length
    for place in range((length + 1) // 2):
        memcpy(out + 2 * place, BASES_OF_BYTE[packed[place]], 2)
    if record.flags & FLAG_REVERSE:
        reverse_complement_text(out, length)
    return out + length


cdef int list_record(Vector* text, const BamRecord* record) except -1 nogil:
    cdef size_t room = TEXT_PER_BYTE * record_size(record) + FLOAT_ROOM
    cdef char* out = put_header(<char*>reserve(text, text.count + room) + text.count, record)
    if out == NULL:
        return FORBIDDEN
    out[0] = c"\n"
    out = put_bases(out + 1, record)
    out[0], out[1], out[2] = c"\n", c"-" if record.flags & FLAG_FAILED_CHECKS else c"+", c"\n"
    out = put_qualities(out + 3, record)
    if out == NULL:
        return FORBIDDEN
    out[0] = c"\n"
    text.count = out + 1 - text.data
    return SOUND


cdef inline bint are_mates(const BamRecord* one, const BamRecord* other) noexcept nogil:
    cdef int role = one.flags & ROLE
    if role not in (FLAG_PAIRED | FLAG_FIRST, FLAG_PAIRED | FLAG_LAST):
        return False
    return other.flags & ROLE == role ^ (FLAG_FIRST | FLAG_LAST)


cdef int list_pair(Vector* text, const BamRecord* one, const char* end, bint is_final) except -1 nogil:
    """Both mates, the first one first, or else nothing."""
    cdef const BamRecord* other = <const BamRecord*>record_end(one)
    cdef int fault = check_head(<const char*>other, end)
    cdef size_t before = text.count
    if fault == UNFINISHED and is_final and <const char*>other == end:
        return NO_MATE
    if fault in (UNFINISHED, DAMAGED):
        return fault
    if not are_mates(one, other):
        return NO_MATE
    if one.flags & FLAG_LAST:
        one, other = other, one
    fault = fault or list_record(text, one) or list_record(text, other)
    if fault != SOUND:
        text.count = before
    return fault


cdef str describe_fault(int fault, const BamRecord* record):
    if fault == ALIGNED:
        return "is aligned already; make the file unaligned with `samtools collate | samtools reset`"
    if fault in (TOO_MANY_BASES, TOO_MANY_BYTES):
        return describe(READ_TOO_LONG if fault == TOO_MANY_BASES else RECORD_TOO_LONG, 0)
    if fault == FORBIDDEN:
        return "has a name, a quality or a tag that SAM forbids"
    if fault == MIXED:
        return "paired and single reads are mixed; split them with `samtools view -f 1`"
    if fault == NO_MATE:
        name = quoted(record_name(record)[: name_length(record)])
        return f"{name} is not followed by its mate; group them with `samtools collate`"
    return DAMAGED_BAM


cdef class Lister:
    """Takes the bytes after a BAM's header, in pieces that may end anywhere."""

    cdef readonly bint paired  # as the first record says
    cdef readonly str failure  # why the record after those listed is refused
    cdef bint has_begun
    cdef Vector unread  # of bytes
    cdef BufferPool pool

    def __cinit__(self):
        self.pool = BufferPool()

    def __dealloc__(self):
        release(&self.unread)

    cdef int list_next(
        self, Vector* text, const char** place, const char* end, bint is_final
    ) except -1 nogil:
        cdef const BamRecord* record = <const BamRecord*>place[0]
        cdef int fault = check_head(place[0], end)
        if fault != SOUND:
            return fault
        if not self.has_begun:
            self.has_begun, self.paired = True, record.flags & FLAG_PAIRED != 0
        if self.paired != (record.flags & FLAG_PAIRED != 0):
            return MIXED
        fault = list_pair(text, record, end, is_final) if self.paired else list_record(text, record)
        if fault == SOUND:
            place[0] = record_end(<const BamRecord*>record_end(record) if self.paired else record)
        return fault

    def list_piece(self, const uint8_t[::1] piece):
        """The text of the records that are now whole. An empty piece ends the file."""
        cdef size_t size = piece.shape[0]
        cdef Buffer text = self.pool.take(0)
        cdef int fault = SOUND
        memcpy(append_many(&self.unread, size, 1), &piece[0], size)
        cdef const char* place = self.unread.data
        cdef const char* end = place + self.unread.count
        with nogil:
            while fault == SOUND and place < end:
                fault = self.list_next(&text.content, &place, end, size == 0)
        if fault != SOUND and (fault != UNFINISHED or size == 0):
            self.failure = describe_fault(fault, <const BamRecord*>place)
        self.unread.count = end - place
        memmove(self.unread.data, place, self.unread.count)
        return memoryview(text)
