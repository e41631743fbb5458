from libc.stdint cimport int64_t

from mapper.align.batch cimport Alignments
from mapper.align.place cimport Places
from mapper.align.placer cimport Placer
from mapper.align.subjects cimport Subjects
from mapper.native.vector cimport Vector


cdef class Enumerator:
    cdef Placer placer
    cdef bint best_only
    cdef Subjects subjects
    cdef Alignments primaries  # one for each subject
    cdef Vector queries  # one for each subject with a hit
    cdef Vector hits
    cdef Vector order  # of the current read's hits
    cdef Vector scratch
    cdef Places places
    # Where the last piece stopped:
    cdef size_t next_subject
    cdef size_t next_query
    cdef int64_t next_record
    cdef int64_t record_count
    cdef int64_t best_hits

    cdef int begin(self, Subjects subjects, Alignments primaries) except -1
    cdef int fill(self, Alignments piece) except -1 nogil
