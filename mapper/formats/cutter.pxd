"""Runs of whole records, found but not yet checked."""

from libc.stdint cimport uint32_t, uint64_t

from mapper.native.vector cimport Vector


cpdef enum Layout:
    FASTQ
    FASTA
    LISTED  # from BAM, four lines each: the header, the bases, `+` (`-` if it failed checks), any qualities

cdef struct Extent:  # of text within a record; that of wrapped lines includes their line ends
    uint32_t start
    uint32_t size

cdef struct Record:
    Extent header  # without the `@` or `>`
    Extent bases
    Extent qualities
    uint32_t length  # in bases
    uint32_t size  # the next record starts this far on
    bint failed_checks


cdef class Buffer:
    cdef bytearray memory
    cdef list pool  # where the memory goes back to


cdef class Block:
    cdef Buffer buffer
    cdef char* text  # of the first record; READ_PADDING bytes after the last can be read
    cdef Vector records  # of Record
    cdef readonly uint64_t first_number  # in the file, from 1
    cdef readonly str label


cdef inline bint is_line_end(char byte) noexcept nogil:
    return byte == c"\n" or byte == c"\r"


cdef inline bint is_blank(char byte) noexcept nogil:
    return byte == c" " or byte == c"\t"
