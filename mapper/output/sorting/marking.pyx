"""Sorted signatures tell the duplicate templates, and every record of those gets flag 0x400."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, strcmp

from mapper.core.bam cimport FLAG_DUPLICATE, BamRecord
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.intrinsics cimport prefetch
from mapper.core.vector cimport Vector, allocate_zeros, append_many, append_word, release
from mapper.output.sorting.duplicates cimport (
    DUPLICATE_PAIRS,
    DUPLICATE_SINGLES,
    OPTICAL_PAIRS,
    PAIRS,
    SINGLES,
    counts_of,
    far_end,
    is_single,
    no_other_end,
)
from mapper.output.sorting.entries cimport Entries, Entry, Signature, content_size
from mapper.output.sorting.optical cimport count_optical

from collections import Counter


cdef extern from * nogil:
    enum:
        RELAXED "__ATOMIC_RELAXED"
    uint8_t set_bits "__atomic_fetch_or"(uint8_t* byte, uint8_t bits, int order)

cdef enum:
    PREFETCH_DISTANCE = 12  # entries
    PREFETCH_SIZE = 384  # covers a usual record
    CACHE_LINE = 64


cdef inline void fetch_record(const Entry* entry) noexcept nogil:
    cdef size_t line
    for line in range(<size_t>(PREFETCH_SIZE // CACHE_LINE)):
        prefetch(<const char*>entry.content + line * CACHE_LINE)


cdef class Marks:
    """A bit for each template. Threads may set them side by side, and read them once all are set."""

    def __cinit__(self):
        self.pool = BufferPool()

    def __init__(self, template_count):
        """None if nothing will be marked."""
        self.bits = NULL if template_count is None else <uint8_t*>allocate_zeros(template_count // 8 + 1)

    def __dealloc__(self):
        free(self.bits)

    cdef void mark(self, uint64_t template) noexcept nogil:
        set_bits(self.bits + template // 8, 1 << template % 8, RELAXED)

    cdef void fetch_mark(self, uint64_t template) noexcept nogil:
        if self.bits != NULL:
            prefetch(self.bits + template // 8)

    cdef int put_record(self, Vector* out, const Entry* entry) except -1 nogil:
        cdef BamRecord* record = <BamRecord*>append_many(out, content_size(entry), 1)
        memcpy(record, <const char*>entry.content, content_size(entry))
        if self.bits != NULL and self.bits[entry.template // 8] >> entry.template % 8 & 1:
            record.flags |= FLAG_DUPLICATE
        return 0

    def records_of(self, Entries entries not None):
        cdef Buffer records = self.pool.take(0)
        cdef const Entry* items = <Entry*>entries.items.data
        cdef size_t number
        with nogil:
            for number in range(entries.items.count):
                if number + PREFETCH_DISTANCE < entries.items.count:
                    self.fetch_mark(items[number + PREFETCH_DISTANCE].template)
                    fetch_record(items + number + PREFETCH_DISTANCE)
                self.put_record(&records.content, items + number)
        return memoryview(records)


cdef class Judge:
    """Takes the signatures of whole places in order, however they are cut. A place is those of one key.

    There, library by library, the far ends of pairs come first, then the pairs set by set, then merged
    reads set by set, then the other single reads.
    """

    def __cinit__(self, Marks marks not None, uint64_t[::1] counts, int64_t optical_distance):
        self.marks, self.counts, self.optical_distance = marks, counts, optical_distance
        self.large_sets = Counter()

    def __dealloc__(self):
        release(&self.spots)
        release(&self.scratch)

    cdef int count_set(self, int kind, uint64_t size) except -1 nogil:
        if size < SMALL_SETS:
            self.small_sets[kind][size] += 1
        else:
            with gil:
                self.large_sets[kind, size] += 1
        return 0

    cdef int count_copies(self, uint64_t size, bint are_all_duplicates) except -1 nogil:
        """Those of one fragment, whose `spots` are then forgotten."""
        cdef uint64_t* counts = counts_of(&self.counts[0], self.set.best.library)
        cdef uint64_t optical = 0
        if size and is_single(self.set.best.other_end):
            counts[SINGLES] += size
            counts[DUPLICATE_SINGLES] += size - (not are_all_duplicates)
        elif size:
            if self.spots.count > 1 and size <= LARGEST_OPTICAL_SET:
                optical = count_optical(&self.spots, self.optical_distance, &self.scratch)
            counts[PAIRS] += size
            counts[DUPLICATE_PAIRS] += size - 1
            counts[OPTICAL_PAIRS] += optical
            self.count_set(ALL_COPIES, size)
            self.count_set(OTHER_COPIES, size - optical)
            if optical:
                self.count_set(OPTICAL_COPIES, optical + 1)
        self.spots.count = 0
        return 0

    cdef int close_set(self) except -1 nogil:
        cdef uint64_t size = self.set.size
        cdef bint yields_to_pair = size and self.set.meets_pair and self.set.best.other_end == no_other_end()
        if yields_to_pair:
            self.marks.mark(self.set.best_template)
        self.set.size = 0
        return self.count_copies(size, yields_to_pair)

    cdef void open_place(self) noexcept nogil:
        self.set.meets_pair = False

    cdef int add_to_set(self, const Signature* signature, uint64_t template) except -1 nogil:
        """Each but the first makes one duplicate: itself, or the best so far."""
        cdef const char* name = <const char*>(signature + 1)
        self.set.meets_pair |= not is_single(signature.other_end)
        if signature.other_end == far_end():
            return 0
        if has_spot(signature) and self.set.size < LARGEST_OPTICAL_SET:
            append_word(&self.spots, spot_of(signature))
        self.set.size += 1
        if self.set.size > 1:
            if signature.rank > self.set.best.rank or (
                signature.rank == self.set.best.rank and strcmp(name, self.set.best_name) >= 0
            ):
                self.marks.mark(template)
                return 0
            self.marks.mark(self.set.best_template)
        self.set.best_template, self.set.best = template, signature[0]
        memcpy(self.set.best_name, name, sizeof(signature.size) + signature.size - sizeof(Signature))
        return 0

    cdef int take(self, const Entry* entries, size_t start, size_t stop) except -1 nogil:
        cdef const Signature* signature
        cdef bint is_same_place
        cdef size_t number
        for number in range(start, stop):
            signature = <const Signature*>entries[number].content
            is_same_place = entries[number].key == self.set.key and signature.library == self.set.best.library
            if not is_same_place or signature.other_end != self.set.best.other_end:
                self.close_set()
                self.set.key, self.set.best = entries[number].key, signature[0]
            if not is_same_place:
                self.open_place()
            self.add_to_set(signature, entries[number].template)
        return 0

    def take_inner(self, Entries entries not None):
        """All places but the first and the last, which the neighbouring ranges may share."""
        cdef size_t start, stop
        with nogil:
            start, stop = inner_places(&entries.items)
            self.take(<Entry*>entries.items.data, start, stop)
            self.close_set()

    def take_outer(self, Entries entries not None):
        """Those two. One judge must get them of all ranges in order, and then `finish`."""
        cdef size_t start, stop
        with nogil:
            start, stop = inner_places(&entries.items)
            self.take(<Entry*>entries.items.data, 0, start)
            self.take(<Entry*>entries.items.data, stop, entries.items.count)

    def finish(self):
        """Give the number of sets of pairs for each `SetKind` and size."""
        self.close_set()
        kinds, sizes = range(SET_KINDS), range(SMALL_SETS)
        small = {(kind, size): self.small_sets[kind][size] for kind in kinds for size in sizes}
        return self.large_sets + Counter(small)


cdef inline (size_t, size_t) inner_places(const Vector* items) noexcept nogil:
    cdef const Entry* entries = <const Entry*>items.data
    cdef size_t start = 0, stop = items.count
    while start < stop and entries[start].key == entries[0].key:
        start += 1
    while stop > start and entries[stop - 1].key == entries[items.count - 1].key:
        stop -= 1
    return start, stop
