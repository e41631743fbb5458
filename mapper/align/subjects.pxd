from mapper.align.batch cimport Read
from mapper.native.vector cimport Vector


cdef class Subjects:
    cdef Vector items  # of Subject
    cdef Vector codes
    cdef object max_errors
    cdef int fixed_errors  # or one of BY_DEFAULT and BY_SHARE
    cdef double error_share

    cdef int load(self, const Read* reads, size_t first, size_t count) except -1 nogil
