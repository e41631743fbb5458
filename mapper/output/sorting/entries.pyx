"""The one way to sort: gather the entries between two bounds from sorted frames, and sort those in the cache.

A frame is some sorted entries with their contents, in one piece of memory that can go to the disk as it is.
Ranges are independent of each other, so any thread may take one.
"""

cimport cython
from libc.stdint cimport SIZE_MAX, UINT64_MAX, uint8_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.vector cimport Vector, append, append_many, release, reserve

LOWEST, HIGHEST = (0, 0, 0, 0), (UINT64_MAX, 0, 0, 0)
FIRST_RECORD = (<uint64_t>1 << RECORD_SHIFT, 0, 0, 0)


cdef enum:
    DIGIT_BITS = 11
    DIGITS = 1 << DIGIT_BITS
    SAMPLES_PER_RANGE = 64  # so that ranges differ in size by about an eighth
    SCATTER = 40503  # 2^16 over the golden ratio: its multiples spread evenly

cdef struct Order:  # in Python, a tuple
    uint64_t key
    uint64_t library
    uint64_t other_end
    uint64_t template

cdef struct FrameView:
    const FrameHead* head
    uint64_t earlier_templates
    size_t size
    Order first
    Order last

cdef struct FramePlace:
    size_t first  # of the entries
    size_t start  # in a buffer
    size_t size

cdef BufferPool entry_pool = BufferPool(), frame_pool = BufferPool()


cdef inline int compare_numbers(uint64_t left, uint64_t right) noexcept nogil:
    return (left > right) - (left < right)


cdef inline int compare_orders(Order left, Order right) noexcept nogil:
    return (
        compare_numbers(left.key, right.key)
        or compare_numbers(left.library, right.library)
        or compare_numbers(left.other_end, right.other_end)
        or compare_numbers(left.template, right.template)
    )


cdef inline Order order_of(Entry entry) noexcept nogil:
    cdef const Signature* signature = <const Signature*>entry.content
    if is_record(entry.key):
        return Order(entry.key, 0, 0, entry.template)
    return Order(entry.key, signature.library, signature.other_end, entry.template)


cdef tuple as_tuple(Order order):
    return order.key, order.library, order.other_end, order.template


cdef int compare_entries(const void* left, const void* right) noexcept nogil:
    return compare_orders(order_of((<const Entry*>left)[0]), order_of((<const Entry*>right)[0]))


cdef void sort_by_digit(const Entry* entries, size_t count, int shift, Entry* target) noexcept nogil:
    cdef size_t places[DIGITS]
    cdef size_t number, digit, total = 0
    memset(places, 0, sizeof(places))
    for number in range(count):
        places[(entries[number].key >> shift) % DIGITS] += 1
    for digit in range(<size_t>DIGITS):
        places[digit], total = total, total + places[digit]
    for number in range(count):
        digit = (entries[number].key >> shift) % DIGITS
        target[places[digit]] = entries[number]
        places[digit] += 1


cdef void sort_by_key(Entry* entries, size_t count, Entry* spare) noexcept nogil:
    """A stable sort."""
    cdef Entry* source = entries
    cdef uint64_t varying = 0
    cdef size_t number
    cdef int shift
    for number in range(count):
        varying |= entries[number].key ^ entries[0].key
    while varying:
        shift = trailing_zeros(varying)
        sort_by_digit(source, count, shift, spare)
        source, spare = spare, source
        varying &= ~(<uint64_t>(DIGITS - 1) << shift)
    if source != entries:
        memcpy(entries, source, count * sizeof(Entry))


cdef void sort_ties(Entry* entries, size_t count) noexcept nogil:
    """Order the signatures that share a key."""
    cdef size_t stop, start = 0
    while start < count and not is_record(entries[start].key):
        stop = start + 1
        while stop < count and entries[stop].key == entries[start].key:
            stop += 1
        if stop - start > 1:
            qsort(entries + start, stop - start, sizeof(Entry), compare_entries)
        start = stop


@cython.no_gc_clear
cdef class Entries:
    """Their memory is on loan, as giving it back to the system would be slow work under the GIL."""

    def __cinit__(self):
        self.lender = entry_pool.take(0)
        self.items = self.lender.content

    def __dealloc__(self):
        if self.lender is not None:
            self.lender.content = self.items

    cdef int sort(self) except -1 nogil:
        """Those of one key must be in the order of the input."""
        cdef Entry* entries = <Entry*>reserve(&self.items, 2 * self.items.count * sizeof(Entry))
        sort_by_key(entries, self.items.count, entries + self.items.count)
        sort_ties(entries, self.items.count)
        return 0

    cdef size_t frame_size(self, size_t start, size_t* stop, size_t enough) noexcept nogil:
        """Of a frame that stops with the entry that makes it large enough, or the last."""
        cdef size_t size = sizeof(FrameHead)
        stop[0] = start
        while stop[0] < self.items.count and size < enough:
            size += sizeof(Entry) + content_size(<Entry*>self.items.data + stop[0])
            stop[0] += 1
        return size

    cdef void put_frame(self, char* out, size_t start, FrameHead head) noexcept nogil:
        cdef const Entry* entries = <Entry*>self.items.data + start
        cdef Entry* copies = <Entry*>(out + sizeof(FrameHead))
        cdef size_t number, place = sizeof(FrameHead) + head.count * sizeof(Entry)
        (<FrameHead*>out)[0] = head
        for number in range(head.count):
            copies[number] = Entry(entries[number].key, entries[number].template, place)
            memcpy(out + place, <const char*>entries[number].content, content_size(entries + number))
            place += content_size(entries + number)

    cdef as_frame(self, const char* signatures, size_t template_count, allocate):
        """Sorted, in the memory that `allocate` gives. Contents may count from `signatures` so far."""
        cdef Entry* entries = <Entry*>self.items.data
        cdef size_t number, size, count
        with nogil:
            for number in range(self.items.count):
                entries[number].content += 0 if is_record(entries[number].key) else <size_t>signatures
            self.sort()
            size = self.frame_size(0, &count, SIZE_MAX)
        frame = allocate(size)
        cdef uint8_t[::1] memory = frame
        with nogil:
            self.put_frame(<char*>&memory[0], 0, FrameHead(count, template_count))
        return frame

    def frames(self, size_t size):
        """The order of each frame's first entry, and the frames."""
        cdef Buffer memory = frame_pool.take(0)
        cdef Vector places = Vector(NULL, 0, 0)
        cdef FramePlace place
        cdef size_t stop = 0
        cdef char* out
        try:
            with nogil:
                while stop < self.items.count:
                    place.first, place.start = stop, memory.content.count
                    place.size = self.frame_size(place.first, &stop, size)
                    (<FramePlace*>append(&places, sizeof(FramePlace)))[0] = place
                    out = <char*>append_many(&memory.content, place.size + -place.size % sizeof(uint64_t), 1)
                    self.put_frame(out, place.first, FrameHead(stop - place.first, 0))
            firsts, frames, view = [], [], memoryview(memory)
            for place in (<FramePlace*>places.data)[: places.count]:
                firsts.append(as_tuple(order_of((<Entry*>self.items.data)[place.first])))
                frames.append(view[place.start : place.start + place.size])
            return firsts, frames
        finally:
            release(&places)


cdef inline Entry entry_at(const FrameView* frame, size_t number) noexcept nogil:
    cdef Entry entry = (<const Entry*>(frame.head + 1))[number]
    return Entry(entry.key, frame.earlier_templates + entry.template, <size_t>frame.head + entry.content)


cdef inline size_t count_below(const FrameView* frame, Order bound, size_t low) noexcept nogil:
    """`low` entries are known to be."""
    cdef size_t middle, high = frame.head.count
    cdef Entry entry
    while low < high:
        middle = (low + high) // 2
        entry = entry_at(frame, middle)
        if entry.key < bound.key or (entry.key == bound.key and compare_orders(order_of(entry), bound) < 0):
            low = middle + 1
        else:
            high = middle
    return low


cdef class Frame:
    """One that is not empty. The frames of a later `run` hold later parts of the input."""

    cdef FrameView view
    cdef const uint8_t[::1] memory
    cdef readonly size_t run

    def __cinit__(self, const uint8_t[::1] memory, size_t run, uint64_t earlier_templates=0):
        self.memory, self.run = memory, run
        self.view.head, self.view.size = <const FrameHead*>&memory[0], memory.shape[0]
        self.view.earlier_templates = earlier_templates
        self.view.first = order_of(entry_at(&self.view, 0))
        self.view.last = order_of(entry_at(&self.view, self.view.head.count - 1))

    @property
    def first(self):
        return as_tuple(self.view.first)

    @property
    def template_count(self):
        return self.view.head.template_count


cdef class Window:
    """Frames in the order of the input."""

    cdef tuple frames
    cdef Vector views  # of FrameView

    def __cinit__(self, frames):
        cdef Frame frame
        self.frames = tuple(frames)
        for frame in self.frames:
            (<FrameView*>append(&self.views, sizeof(FrameView)))[0] = frame.view

    def __dealloc__(self):
        release(&self.views)

    def reaching(self, tuple start):
        """The frames that have entries from this order on."""
        cdef Order bound = Order(start[0], start[1], start[2], start[3])
        cdef Frame frame
        return [frame for frame in self.frames if compare_orders(frame.view.last, bound) >= 0]

    def gather(self, tuple lower, tuple upper, size_t spacing=0):
        """The entries from `lower` to before `upper`, sorted. Or a sample: one for so many bytes."""
        cdef Order low = Order(lower[0], lower[1], lower[2], lower[3])
        cdef Order high = Order(upper[0], upper[1], upper[2], upper[3])
        cdef Entries entries = Entries()
        cdef const FrameView* frame
        cdef size_t number, start, stop, step
        entries.owner = self
        with nogil:
            for number in range(self.views.count):
                frame = <FrameView*>self.views.data + number
                if compare_orders(frame.last, low) < 0 or compare_orders(frame.first, high) >= 0:
                    continue
                start = count_below(frame, low, 0)
                stop = count_below(frame, high, start)
                step = max(spacing * frame.head.count // frame.size, 1u)
                start += (number * SCATTER & 0xFFFF) * step >> 16  # lest all frames give the same quantiles
                while start < stop:
                    add_entry(&entries.items, entry_at(frame, start))
                    start += step
            entries.sort()
        return entries

    def bounds(self, tuple lower, tuple upper, size_t size):
        """Those that cut the range into parts of about `size` bytes."""
        cdef Entries sample = self.gather(lower, upper, size // SAMPLES_PER_RANGE)
        cdef Py_ssize_t count = sample.items.count
        return [
            as_tuple(order_of((<Entry*>sample.items.data)[number]))
            for number in range(SAMPLES_PER_RANGE, count - SAMPLES_PER_RANGE // 2, SAMPLES_PER_RANGE)
        ]
