"""Check the records of a BAM, bring mates together and list them for the chunker, without the GIL.

A single read is listed when it comes, and a pair when its later mate does.
"""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove, strcmp

from mapper.core.bam cimport (
    FLAG_FIRST,
    FLAG_LAST,
    FLAG_PAIRED,
    FLAG_SECONDARY,
    FLAG_SUPPLEMENTARY,
    FLAG_UNMAPPED,
    BamRecord,
    is_whole,
    parts_fit,
    record_cigar,
    record_end,
    record_name,
    record_size,
)
from mapper.core.batch cimport ABSENT, MAX_READ_LENGTH
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.cigar cimport CIGAR_HARD_CLIP, Operation, next_operation, walk_cigar
from mapper.core.vector cimport Vector, append_many, release
from mapper.input.bam_listing cimport list_record
from mapper.input.fastx cimport MAX_RECORD_SIZE, MET_LATE, OPENS_PAIR, READ_TOO_LONG, RECORD_TOO_LONG
from mapper.input.scanner cimport describe
from mapper.input.waiting_mates cimport (
    GAP,
    Waiting,
    WaitingMates,
    add_waiting,
    clear,
    entry_at,
    entry_size,
    key_of,
    name_length,
    read_group_of,
    record_of,
    take_namesake,
)

from mapper.core.errors import quoted


cdef enum:
    ROLE = FLAG_PAIRED | FLAG_FIRST | FLAG_LAST
    FURTHER = FLAG_SECONDARY | FLAG_SUPPLEMENTARY
    PART_BITS = 5
    NAMED = 3  # of the records of each oddity

cdef enum Fault:
    SOUND
    UNFINISHED  # more bytes are needed
    DAMAGED
    TOO_MANY_BASES
    TOO_MANY_BYTES
    FORBIDDEN

DAMAGED_BAM = "the BAM data is truncated or corrupt"
PARTS = 1 << PART_BITS


cdef Fault check_head(const char* start, const char* end) noexcept nogil:
    """The fixed fields decide, so that a huge record is refused before it is read."""
    cdef const BamRecord* record = <const BamRecord*>start
    if <size_t>(end - start) < sizeof(BamRecord):
        return UNFINISHED
    if not parts_fit(record):
        return DAMAGED
    if record.length > MAX_READ_LENGTH:
        return TOO_MANY_BASES
    if record_size(record) > MAX_RECORD_SIZE:
        return TOO_MANY_BYTES
    return SOUND if is_whole(start, end) else UNFINISHED


cdef str describe_fault(int fault):
    if fault in (TOO_MANY_BASES, TOO_MANY_BYTES):
        return describe(READ_TOO_LONG if fault == TOO_MANY_BASES else RECORD_TOO_LONG, 0)
    return "has a name, a quality or a tag that SAM forbids" if fault == FORBIDDEN else DAMAGED_BAM


cdef inline bint are_first_and_last(const BamRecord* one, const BamRecord* other) noexcept nogil:
    cdef int role = one.flags & ROLE
    if role not in (FLAG_PAIRED | FLAG_FIRST, FLAG_PAIRED | FLAG_LAST):
        return False
    return other.flags & ROLE == role ^ (FLAG_FIRST | FLAG_LAST)


cdef inline bint is_numbered(const BamRecord* record) noexcept nogil:
    """Whether it is an unaligned mate with a name such as `r.1`, which the other's may not share."""
    cdef size_t length = name_length(record)
    cdef const char* ending = record_name(record) + length - 2
    if record.contig != ABSENT or record.flags & (FLAG_PAIRED | FURTHER) != FLAG_PAIRED:
        return False
    return length > 2 and ending[0] in b"/._" and ending[1] in b"123"


cdef inline bint are_numbered_mates(const BamRecord* one, const BamRecord* other) noexcept nogil:
    cdef size_t length = name_length(one)
    if not (are_first_and_last(one, other) and is_numbered(other) and length == name_length(other)):
        return False
    if strcmp(read_group_of(one), read_group_of(other)) != 0:
        return False
    return memcmp(record_name(one), record_name(other), length - 1) == 0


cdef inline bint lacks_bases(const BamRecord* record) noexcept nogil:
    cdef Operation operation = walk_cigar(record_cigar(record), record.cigar_count)
    while next_operation(&operation):
        if operation.kind == CIGAR_HARD_CLIP or record.length == 0:
            return True
    return False


cdef class Oddity:
    """Records of a kind that the user must hear of."""

    cdef readonly uint64_t count
    cdef readonly list names  # of the first few

    def __cinit__(self):
        self.names = []

    cdef int add(self, const BamRecord* record) except -1 nogil:
        self.count += 1
        if self.count <= NAMED:
            with gil:
                self.names.append(quoted(record_name(record)[: name_length(record)]))
        return 0


cdef class Collator:
    """Each `list_` method gives the text of the reads that are now complete, up to any `failure`."""

    cdef readonly uint64_t records_read
    cdef readonly tuple failure  # a record's number, and why it is refused
    cdef readonly Oddity lone, clipped
    cdef bint is_aligned
    cdef uint64_t depth  # how often the records at hand have been set aside
    cdef uint64_t number  # of the record that was looked at last
    cdef Vector unread  # of bytes
    cdef Vector* text
    cdef WaitingMates waiting
    cdef BufferPool pool

    def __cinit__(self, bint is_aligned):
        self.is_aligned = is_aligned
        self.lone, self.clipped = Oddity(), Oddity()
        self.pool = BufferPool()

    def __dealloc__(self):
        release(&self.unread)
        release(&self.waiting.entries)

    def is_fuller_than(self, size_t size):
        """By the bytes of the reads that wait. Setting one read aside would never end."""
        return self.waiting.size > size and self.waiting.count > 1

    def list_piece(self, const uint8_t[::1] piece):
        """Take bytes from after the header, which may end anywhere. An empty piece ends the file."""
        cdef size_t size = piece.shape[0]
        cdef Buffer text = self.begin_text()
        cdef int fault = SOUND
        memcpy(append_many(&self.unread, size, 1), &piece[0], size)
        cdef const char* place = self.unread.data
        cdef const char* end = place + self.unread.count
        with nogil:
            while fault == SOUND and place < end:
                fault = self.take_next(&place, end, size == 0)
        self.unread.count = end - place
        memmove(self.unread.data, place, self.unread.count)
        return self.end_text(text, SOUND if fault == UNFINISHED and size else fault)

    def list_again(self, const uint8_t[::1] entries, uint64_t depth):
        """Take a part that `set_aside` gave."""
        cdef Buffer text = self.begin_text()
        cdef const Waiting* entry
        cdef int fault = SOUND
        cdef Py_ssize_t offset = 0
        self.depth = depth
        with nogil:
            while fault == SOUND and offset < entries.shape[0]:
                entry = <const Waiting*>&entries[offset]
                fault = self.seek_mate(record_of(entry), entry.number)
                offset += entry_size(entry)
        return self.end_text(text, fault)

    def list_lone(self):
        """No more mates will come for the reads that wait."""
        cdef Buffer text = self.begin_text()
        cdef const Waiting* entry
        cdef int fault = SOUND
        cdef size_t offset = 0
        with nogil:
            while fault == SOUND and offset < self.waiting.entries.count:
                entry = entry_at(&self.waiting, offset)
                if entry.number != GAP:
                    fault = self.put_lone(record_of(entry), entry.number)
                offset += entry_size(entry)
            clear(&self.waiting)
        return self.end_text(text, fault)

    def set_aside(self):
        """Give up the reads that wait, in `PARTS` parts. Mates fall to the same part at each depth."""
        cdef Vector* parts[1 << PART_BITS]
        cdef const Waiting* entry
        cdef size_t part, size, offset = 0
        cdef BufferPool pool = BufferPool()
        cdef list buffers = [pool.take(0) for _ in range(PARTS)]
        for part in range(<size_t>PARTS):
            parts[part] = &(<Buffer>buffers[part]).content
        with nogil:
            while offset < self.waiting.entries.count:
                entry = entry_at(&self.waiting, offset)
                size = entry_size(entry)
                if entry.number != GAP:
                    memcpy(append_many(parts[entry.key >> 64 - PART_BITS], size, 1), entry, size)
                offset += size
            clear(&self.waiting)
        return [memoryview(buffer) for buffer in buffers]

    cdef Buffer begin_text(self):
        cdef Buffer text = self.pool.take(0)
        self.text = &text.content
        return text

    cdef end_text(self, Buffer text, int fault):
        if fault != SOUND:
            self.failure = self.number, describe_fault(fault)
        return memoryview(text)

    cdef int take_next(self, const char** place, const char* end, bint is_final) except -1 nogil:
        cdef const BamRecord* record = <const BamRecord*>place[0]
        cdef const BamRecord* mate = NULL
        cdef uint64_t number = self.records_read + 1
        cdef int fault = check_head(place[0], end)
        self.number = number
        if fault != SOUND:
            return fault
        if is_numbered(record):
            fault = check_head(record_end(record), end)
            if fault == UNFINISHED and not is_final:
                return UNFINISHED
            mate = <const BamRecord*>record_end(record) if fault == SOUND else NULL
        if mate != NULL and are_numbered_mates(record, mate):
            place[0], self.records_read = record_end(mate), number + 1
            return self.put_pair(record, number, mate, number + 1)
        place[0], self.records_read = record_end(record), number
        if record.flags & FURTHER:
            return SOUND
        return self.seek_mate(record, number) if record.flags & FLAG_PAIRED else self.put(record, number, 0)

    cdef int seek_mate(self, const BamRecord* record, uint64_t number) except -1 nogil:
        cdef uint64_t other_number = 0, key = key_of(record, self.depth)
        cdef const BamRecord* other = take_namesake(&self.waiting, record, key, &other_number)
        if other != NULL and are_first_and_last(record, other):
            return self.put_pair(record, number, other, other_number)
        cdef int fault = SOUND if other == NULL else self.put_lone(other, other_number)
        add_waiting(&self.waiting, record, number, key)
        return fault

    cdef int put(self, const BamRecord* record, uint64_t number, char marks) except -1 nogil:
        self.number = number
        marks |= MET_LATE if self.depth else 0
        if lacks_bases(record):
            self.clipped.add(record)
        cdef bint is_aligned = self.is_aligned or not record.flags & FLAG_UNMAPPED
        return SOUND if list_record(self.text, record, number, marks, is_aligned) else FORBIDDEN

    cdef int put_lone(self, const BamRecord* record, uint64_t number) except -1 nogil:
        self.lone.add(record)
        return self.put(record, number, 0)

    cdef int put_pair(
        self, const BamRecord* one, uint64_t number, const BamRecord* other, uint64_t other_number
    ) except -1 nogil:
        """Both mates, the first one first, or else nothing."""
        cdef size_t before = self.text.count
        if one.flags & FLAG_LAST:
            one, number, other, other_number = other, other_number, one, number
        cdef int fault = self.put(one, number, OPENS_PAIR) or self.put(other, other_number, 0)
        if fault != SOUND:
            self.text.count = before
        return fault
