"""Memory for input and output, used again and again. Fresh memory costs a page fault for every ten reads."""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo

from mapper.core.vector cimport Vector, release, reserve


cdef class BufferPool:
    """Holds as many buffers as were ever in use at once."""

    def __dealloc__(self):
        cdef size_t number
        for number in range(self.spare.count):
            release(<Vector*>self.spare.data + number)
        release(&self.spare)

    cdef Buffer take(self, size_t room):
        """An empty buffer with room for so many bytes, which are not cleared."""
        cdef Buffer buffer = Buffer.__new__(Buffer)
        if self.spare.count:
            self.spare.count -= 1
            buffer.content = (<Vector*>self.spare.data)[self.spare.count]
        else:  # room for its return, which must not fail
            reserve(&self.spare, (self.made + 1) * sizeof(Vector))
            self.made += 1
        buffer.pool = self
        buffer.content.count = 0
        reserve(&buffer.content, room)
        return buffer


@cython.no_gc
cdef class Buffer:
    """Goes back to its pool once nothing refers to it, not even a memoryview of its content."""

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.content.data, self.content.count, False, flags)

    def __dealloc__(self):
        if self.pool is not None:
            (<Vector*>self.pool.spare.data)[self.pool.spare.count] = self.content
            self.pool.spare.count += 1
