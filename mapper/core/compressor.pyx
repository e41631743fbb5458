from cpython.buffer cimport PyBUF_READ
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport SIZE_MAX, uint8_t
from libc.string cimport memcpy

from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport append, release, reserve

import ctypes
from array import array

cdef BufferPool pool = BufferPool()


cdef bint find_functions(module, str names, void* functions) except -1:
    """Fill a struct with the C functions of an extension module, which does not promise to have them."""
    try:
        library = ctypes.CDLL(module.__file__)
        for number, name in enumerate(names.split()):
            (<size_t*>functions)[number] = ctypes.cast(library[name], ctypes.c_void_p).value
    except (AttributeError, OSError):
        return False
    return True


cdef size_t put_through(function, Part part, char* out, size_t room) except? 0:
    """The slow way: by a function of Python's."""
    result = function(PyMemoryView_FromMemory(<char*>part.data, part.size, PyBUF_READ))
    if <size_t>len(result) > room:
        raise ValueError("there is no room for the result")
    memcpy(out, <const char*>result, len(result))
    return len(result)


cdef class Compressor:
    """For one call of `compress`. A subclass gives the format."""

    def __dealloc__(self):
        release(&self.parts)

    cdef size_t room_for(self, size_t size) noexcept nogil:
        return 0

    cdef void open(self) noexcept nogil:
        pass

    cdef size_t put(self, Part part, char* out) except 0 nogil:
        raise NotImplementedError

    cdef void close(self) noexcept nogil:
        pass

    def compress(self, list contents not None, size_t longest=SIZE_MAX):
        """Cut each into parts of at most `longest` bytes. Give those compressed, and their sizes."""
        cdef const uint8_t[::1] content
        cdef size_t start, number, room = 0
        cdef Part part
        for content in contents:
            start = 0
            while start < <size_t>content.shape[0]:
                part = Part(<const char*>&content[start], min(content.shape[0] - start, longest))
                (<Part*>append(&self.parts, sizeof(Part)))[0] = part
                start, room = start + part.size, room + self.room_for(part.size)
        cdef unsigned[::1] sizes = array("I", [0]) * self.parts.count
        cdef Buffer packed = pool.take(0)
        with nogil:
            reserve(&packed.content, room)
            self.open()
            try:
                for number in range(self.parts.count):
                    part = (<Part*>self.parts.data)[number]
                    sizes[number] = self.put(part, packed.content.data + packed.content.count)
                    packed.content.count += sizes[number]
            finally:
                self.close()
        return memoryview(packed), sizes.base
