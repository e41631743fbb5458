from mapper.align.slice cimport Slice


cdef class Stage:
    cdef int run(self, Slice reads) except -1 nogil
