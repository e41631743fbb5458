"""Compress many parts in one turn without the GIL.

The Python packages of the libraries take the GIL for each part, and hold it while they set up and copy. That
was a third of the serial work of a sorted run. So their C functions are called, where they can be found.
"""

from mapper.core.vector cimport Vector


cdef struct Part:
    const char* data
    size_t size


cdef class Compressor:
    cdef Vector parts  # of Part

    cdef size_t room_for(self, size_t size) noexcept nogil
    cdef void open(self) noexcept nogil
    cdef size_t put(self, Part part, char* out) except 0 nogil
    cdef void close(self) noexcept nogil


cdef bint find_functions(module, str names, void* functions) except -1
cdef size_t put_through(function, Part part, char* out, size_t room) except? 0
