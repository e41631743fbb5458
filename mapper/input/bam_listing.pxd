from libc.stdint cimport uint64_t

from mapper.core.bam cimport BamRecord
from mapper.core.vector cimport Vector


cdef int list_record(
    Vector* text, const BamRecord* record, uint64_t number, char marks, bint is_aligned
) except -1 nogil
