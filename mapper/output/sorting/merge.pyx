"""Sorted runs of entries become one."""

from libc.stdint cimport uint8_t

from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport Vector, append, release
from mapper.output.sorting.entries cimport FRAME_SIZE, Entry, add_to_frame, compare_entries

USUAL_FRAME_SIZE = FRAME_SIZE


cdef struct Cursor:
    const Entry* entry
    const char* end  # of its frame
    size_t run


cdef inline bint comes_first(const Cursor* left, const Cursor* right) noexcept nogil:
    cdef int order = compare_entries(left.entry, right.entry)
    return order < 0 if order else left.run < right.run


cdef inline void sift_down(Cursor* heap, size_t count, size_t place) noexcept nogil:
    cdef size_t child = 2 * place + 1
    while child < count:
        child += child + 1 < count and comes_first(&heap[child + 1], &heap[child])
        if not comes_first(&heap[child], &heap[place]):
            break
        heap[place], heap[child] = heap[child], heap[place]
        place, child = child, 2 * child + 1


cdef bint fill_frame(Vector* frame, Cursor* heap, size_t count) except -1 nogil:
    """False if it stops early, because the cursor on top needs its next frame."""
    while frame.count < FRAME_SIZE:
        add_to_frame(frame, heap.entry)
        heap.entry = <const Entry*>(<const char*>heap.entry + heap.entry.size)
        if <const char*>heap.entry == heap.end:
            return False
        sift_down(heap, count, 0)
    return True


cdef class Merge:
    """An iterator of frames, from iterators of frames. Of equal entries, an earlier run's come first."""

    cdef list runs
    cdef list frames  # which the cursors point into
    cdef Vector heap  # of Cursor
    cdef BufferPool pool

    def __cinit__(self, runs):
        cdef Cursor cursor
        cdef size_t number
        self.runs = list(runs)
        self.frames = [None] * len(self.runs)
        self.pool = BufferPool()
        for number in range(<size_t>len(self.runs)):
            cursor.run = number
            if self.advance(&cursor):
                (<Cursor*>append(&self.heap, sizeof(Cursor)))[0] = cursor
        for number in reversed(range(self.heap.count)):
            sift_down(<Cursor*>self.heap.data, self.heap.count, number)

    def __dealloc__(self):
        release(&self.heap)

    cdef bint advance(self, Cursor* cursor) except -1:
        """Move on to the run's next frame, if it has one."""
        self.frames[cursor.run] = next(self.runs[cursor.run], None)
        cdef const uint8_t[::1] frame = self.frames[cursor.run]
        if frame is None:
            return False
        cursor.entry, cursor.end = <const Entry*>&frame[0], <const char*>&frame[0] + frame.shape[0]
        return True

    def __iter__(self):
        return self

    def __next__(self):
        cdef Buffer frame = self.pool.take(FRAME_SIZE)
        cdef Cursor* heap = <Cursor*>self.heap.data
        while self.heap.count:
            with nogil:
                if fill_frame(&frame.content, heap, self.heap.count):
                    break
            if not self.advance(heap):
                self.heap.count -= 1
                heap[0] = heap[self.heap.count]
            sift_down(heap, self.heap.count, 0)
        if frame.content.count == 0:
            raise StopIteration
        return memoryview(frame)
