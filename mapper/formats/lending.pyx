"""Memory for output, used again and again. Fresh memory would cost a page fault for every ten records."""

from cpython.buffer cimport PyBuffer_FillInfo

from mapper.native.vector cimport release, reserve


cdef enum:
    KEPT_BLOCKS = 10


cdef class Block:
    """Bytes that are lent as a memoryview, and may be overwritten once no view is left."""

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.content.data, self.content.count, True, flags)
        self.views += 1

    def __releasebuffer__(self, Py_buffer* view):
        self.views -= 1

    def __dealloc__(self):
        release(&self.content)


cdef class Lender:
    """The blocks of one thread."""

    def __cinit__(self):
        self.blocks = []

    cdef Block free_block(self, size_t room):
        cdef Block block
        for block in self.blocks:
            if block.views == 0:
                break
        else:
            block = Block()
            if len(self.blocks) < KEPT_BLOCKS:
                self.blocks.append(block)
        reserve(&block.content, room)
        block.content.count = 0
        return block
