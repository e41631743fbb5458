"""The entries that fit in memory, and their order.

All lies in one block of fixed size: entries from its start, a slot for each from its end, and between
them room for a second copy of the slots while they are sorted.
"""

from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from mapper.core.bam cimport (
    FLAG_LAST, FLAG_REVERSE, FLAG_SECONDARY, FLAG_SUPPLEMENTARY, FLAG_UNMAPPED, BamRecord, is_whole,
    parts_fit, record_name, record_size, record_span,
)
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.intrinsics cimport prefetch, trailing_zeros
from mapper.core.vector cimport Vector, append, release
from mapper.output.sorting.duplicates cimport SIGNATURES_ROOM, ReadGroup, Signer, put_signatures
from mapper.output.sorting.entries cimport (
    CONTIG_SHIFT, FRAME_SIZE, Entry, add_to_frame, compare_entries, compare_numbers, make_key,
)


cdef enum:
    DIGIT_BITS = 11
    DIGITS = 1 << DIGIT_BITS
    MOST_ENTRIES = 3  # for one record
    PREFETCH_DISTANCE = 12  # entries
    PREFETCH_SIZE = 384  # covers a usual record
    CACHE_LINE = 64

cdef struct Slot:
    uint64_t key
    const Entry* entry


cdef void sort_by_digit(const Slot* slots, size_t count, int shift, Slot* target) noexcept nogil:
    cdef size_t places[DIGITS]
    cdef size_t number, digit, total = 0
    memset(places, 0, sizeof(places))
    for number in range(count):
        places[(slots[number].key >> shift) % DIGITS] += 1
    for digit in range(<size_t>DIGITS):
        places[digit], total = total, total + places[digit]
    for number in range(count):
        digit = (slots[number].key >> shift) % DIGITS
        target[places[digit]] = slots[number]
        places[digit] += 1


cdef Slot* sort_by_key(Slot* slots, size_t count, Slot* spare) noexcept nogil:
    """A stable sort. The result is in either array."""
    cdef uint64_t varying = 0
    cdef size_t number
    cdef int shift
    for number in range(count):
        varying |= slots[number].key ^ slots[0].key
    while varying:
        shift = trailing_zeros(varying)
        sort_by_digit(slots, count, shift, spare)
        slots, spare = spare, slots
        varying &= ~(<uint64_t>(DIGITS - 1) << shift)
    return slots


cdef int compare_slots(const void* left, const void* right) noexcept nogil:
    cdef const Entry* first = (<const Slot*>left).entry
    cdef const Entry* second = (<const Slot*>right).entry
    return compare_entries(first, second) or compare_numbers(first.template, second.template)


cdef void sort_ties(Slot* slots, size_t count, uint64_t first_record_key) noexcept nogil:
    """Order the signatures that share a key."""
    cdef size_t stop, start = 0
    while start < count and slots[start].key < first_record_key:
        stop = start + 1
        while stop < count and slots[stop].key == slots[start].key:
            stop += 1
        if stop - start > 1:
            qsort(slots + start, stop - start, sizeof(Slot), compare_slots)
        start = stop


cdef size_t fill_frame(Vector* frame, const Slot* slots, size_t count) except? 0 nogil:
    """Say how many entries it took."""
    cdef size_t line, number = 0
    while number < count and frame.count < FRAME_SIZE:
        if number + PREFETCH_DISTANCE < count:
            for line in range(<size_t>(PREFETCH_SIZE // CACHE_LINE)):
                prefetch(<const char*>slots[number + PREFETCH_DISTANCE].entry + line * CACHE_LINE)
        add_to_frame(frame, slots[number].entry)
        number += 1
    return number


cdef inline bint is_sound(const BamRecord* record, int64_t contig_count) noexcept nogil:
    """Records may come from a shard's file, whose checksums come after them."""
    if not parts_fit(record) or record_name(record)[record.name_size - 1] != 0:
        return False
    if record.contig == -1:
        return record.flags & FLAG_UNMAPPED != 0
    return 0 <= record.contig < contig_count and 0 <= record.position <= INT32_MAX - <int64_t>record_span(record)


cdef class Arena:
    """Takes our BAM records in input order, where a template begins with its first read's primary one."""

    cdef readonly uint64_t template_count
    cdef readonly size_t count  # of entries
    cdef readonly bint is_full
    cdef uint8_t[::1] memory
    cdef char* next_entry
    cdef Slot* slots_end
    cdef uint64_t contig_count
    cdef bint signs
    cdef Signer signer
    cdef Vector groups  # of ReadGroup
    cdef list group_names  # which they point into

    def __cinit__(self, uint8_t[::1] memory, uint64_t contig_count, dict libraries):
        """`memory` starts at a page. Given `libraries`, a number for each read group, it adds signatures."""
        cdef bytes name
        self.memory = memory
        self.next_entry = <char*>&memory[0]
        self.slots_end = <Slot*>self.next_entry + memory.shape[0] // sizeof(Slot)
        self.contig_count = contig_count
        self.signs = libraries is not None
        self.group_names = sorted(libraries or ())
        for name in self.group_names:
            (<ReadGroup*>append(&self.groups, sizeof(ReadGroup)))[0] = ReadGroup(name, libraries[name])
        self.signer.groups, self.signer.group_count = <ReadGroup*>self.groups.data, self.groups.count

    def __dealloc__(self):
        release(&self.groups)

    cdef inline bint has_room(self, const BamRecord* record) noexcept nogil:
        cdef size_t slots_size = 2 * (self.count + MOST_ENTRIES) * sizeof(Slot)
        cdef size_t needed = sizeof(Entry) + record_size(record) + SIGNATURES_ROOM + slots_size
        return needed <= <size_t>(<char*>self.slots_end - self.next_entry)

    cdef inline uint64_t key_of(self, const BamRecord* record) noexcept nogil:
        """Records count their contigs on from those of the signatures, and unplaced ones come last."""
        cdef uint64_t contig = min(<uint64_t>record.contig, self.contig_count)
        return make_key(self.contig_count + contig, record.position, record.flags & FLAG_REVERSE != 0)

    cdef inline void add_record(self, const BamRecord* record) noexcept nogil:
        cdef bint is_primary = not record.flags & (FLAG_SECONDARY | FLAG_SUPPLEMENTARY)
        cdef Entry* entry = <Entry*>self.next_entry
        self.template_count += is_primary and not record.flags & FLAG_LAST
        entry[0] = Entry(self.key_of(record), self.template_count, sizeof(Entry) + record_size(record), False)
        memcpy(entry + 1, record, record_size(record))
        self.next_entry += entry.size
        if self.signs and is_primary:
            self.next_entry = put_signatures(self.next_entry, &self.signer, record, self.template_count)
        while <char*>entry < self.next_entry:
            self.count += 1
            (self.slots_end - self.count)[0] = Slot(entry.key, entry)
            entry = <Entry*>(<char*>entry + entry.size)

    def add(self, const uint8_t[::1] records):
        """Take whole records until the arena `is_full`, and say how many bytes that was."""
        cdef const char* start = <const char*>&records[0]
        cdef const char* place = start
        with nogil:
            while is_whole(place, start + records.shape[0]):
                if not is_sound(<const BamRecord*>place, self.contig_count):
                    with gil:
                        raise ValueError("a BAM record is damaged")
                self.is_full = not self.has_room(<const BamRecord*>place)
                if self.is_full:
                    break
                self.add_record(<const BamRecord*>place)
                place += record_size(<const BamRecord*>place)
        return place - start

    cdef const Slot* sort(self) noexcept nogil:
        cdef Slot* slots = self.slots_end - self.count
        cdef size_t number
        for number in range(self.count // 2):  # into the order of the input
            slots[number], slots[self.count - 1 - number] = slots[self.count - 1 - number], slots[number]
        slots = sort_by_key(slots, self.count, slots - self.count)
        sort_ties(slots, self.count, self.contig_count << CONTIG_SHIFT)
        return slots

    def drain(self):
        """Yield all entries in order, as frames. The arena is then empty."""
        cdef BufferPool pool = BufferPool()
        cdef Buffer frame
        cdef const Slot* slots
        cdef size_t done = 0
        with nogil:
            slots = self.sort()
        while done < self.count:
            frame = pool.take(FRAME_SIZE)
            with nogil:
                done += fill_frame(&frame.content, slots + done, self.count - done)
            yield memoryview(frame)
        self.next_entry, self.count, self.is_full = <char*>&self.memory[0], 0, False
