from libc.stdint cimport int32_t, int64_t, uint32_t

from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.reference.bases cimport Strand
from mapper.tools.mappability.distinct cimport Distinct


cdef struct BlockShape:  # from blocks.BlockPlan
    int32_t max_errors
    int32_t size
    int32_t core_length
    int32_t margin
    int32_t seed_count
    int32_t seed_length
    int32_t seed_errors

cdef struct Place:  # a hit of a seed, on the strand where it reads as the seed does
    Strand strand
    int64_t position  # of the seed's first base
    bint is_counted  # it is the seed itself, in the part of the text that is being counted
    # Of one comparison:
    int32_t block_size  # of the block whose seed it is, or 0
    int64_t block_start
    uint32_t next  # in its core's list, and later in its context's


cdef class Comparer:
    cdef const Index* index
    cdef BlockShape blocks
    cdef uint32_t* counts
    cdef int64_t first_counted  # the position of counts[0]
    cdef Vector places
    cdef int32_t seed  # which of a block's seeds the places are taken for
    cdef Distinct core_rows
    cdef Distinct flank_rows
    cdef Vector cores
    cdef Vector first_words  # of the cores
    cdef Vector contexts
    cdef Vector near  # of uint32_t: cores
    cdef Vector neighbours

    cdef int compare_places(self) except -1 nogil
