"""What an index must know of a record or a line."""

from libc.stdint cimport int32_t, uint32_t


cdef struct Extent:  # on the reference and in the file
    int32_t contig
    int32_t start
    int32_t end
    uint32_t size
    bint mapped
