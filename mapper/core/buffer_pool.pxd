from mapper.core.vector cimport Vector


cdef class BufferPool:
    cdef Vector spare  # of Vector
    cdef size_t made

    cdef Buffer take(self, size_t room)


cdef class Buffer:
    cdef BufferPool pool
    cdef Vector content  # of bytes
