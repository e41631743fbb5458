from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.vector cimport Vector
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport MAX_ERRORS
from mapper.tools.sites.match cimport Match


cdef struct Difference:
    char kind  # M for a mismatch, D for a base of a DNA bulge, R for one of an RNA bulge
    int32_t position  # in the pattern without its PAM, from 1; for D, that of the base before

cdef struct Columns:  # an alignment from 5' to 3'
    uint8_t* site  # a mismatch is in lower case
    uint8_t* pattern
    int32_t width
    int32_t difference_count
    Difference differences[MAX_ERRORS]


cdef class ColumnMaker:
    cdef StoredIndex stored
    cdef list kept  # the bytes that `patterns` point into
    cdef Vector patterns
    cdef bint starts_at_tip
    cdef uint8_t complements[256]
    cdef Vector letters
    cdef Vector codes
    cdef Vector matrix
    cdef Vector lines

    cdef int lay_out(self, int64_t number, const Match* match, Columns* columns) except -1 nogil
