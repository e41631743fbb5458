from mapper.native.vector cimport Vector


cdef class Block:
    cdef Vector content
    cdef int views


cdef class Lender:
    cdef list blocks

    cdef Block free_block(self, size_t room)
