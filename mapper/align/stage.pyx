"""A stage does one thing to all reads of a slice, without the GIL. Each thread has its own stages."""

from mapper.align.slice cimport Slice


cdef class Stage:
    cdef int run(self, Slice reads) except -1 nogil:
        with gil:
            raise NotImplementedError


cdef class Series(Stage):
    """Stages, one after the other."""

    cdef Stage first
    cdef Stage rest  # or None

    def __cinit__(self, Stage first not None, *rest):
        self.first, self.rest = first, Series(*rest) if rest else None

    cdef int run(self, Slice reads) except -1 nogil:
        self.first.run(reads)
        return 0 if self.rest is None else self.rest.run(reads)
