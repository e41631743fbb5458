"""Addresses of Python buffers."""

from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from libc.stdint cimport uint8_t, uint64_t


cdef inline uint8_t* address_of(object buffer, uint64_t size) except? NULL:
    """The start of a contiguous buffer of at least `size` bytes, which the caller keeps alive and unmoved."""
    view = memoryview(buffer)
    if not view.c_contiguous or view.nbytes < size:
        raise ValueError(f"a contiguous buffer of {size} bytes is needed")
    return <uint8_t*>PyMemoryView_GET_BUFFER(view).buf
