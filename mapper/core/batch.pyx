"""The flat arrays that go into the aligner and come out of it."""

from mapper.core.vector cimport release

READ_LENGTH_LIMIT = MAX_READ_LENGTH


cdef class ReadBatch:
    """Consecutive reads of the input, with no Python object for each."""

    def __len__(self):
        return self.reads.count

    def __dealloc__(self):
        release(&self.reads)


cdef class Alignments:
    """Consecutive records of the output, before they are encoded."""

    def __len__(self):
        return self.items.count

    def __dealloc__(self):
        release(&self.items)
        release(&self.cigars)
        release(&self.tags)
