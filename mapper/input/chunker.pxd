"""Runs of whole records, found but not yet checked."""

from libc.stdint cimport uint64_t

from mapper.core.vector cimport Vector
from mapper.input.fastx cimport Record


cdef struct Stretch:  # records that follow each other in one buffer
    char* text  # of the buffer; READ_PADDING bytes after the last record can be read
    const Record* records
    size_t count


cdef class Block:
    cdef Vector stretches  # of Stretch, none of them empty
    cdef list owners  # of the memory that they point into
    cdef size_t count
    cdef uint64_t first_number  # in the file, from 1
    cdef str label
