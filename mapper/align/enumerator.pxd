from libc.stdint cimport int64_t, uint64_t

from mapper.align.batch cimport Alignments
from mapper.align.place cimport Places
from mapper.align.placer cimport Placer
from mapper.align.sample cimport Sample
from mapper.align.subjects cimport Subjects
from mapper.native.vector cimport Vector
from mapper.search.query cimport Hit
from mapper.search.searcher cimport HitRun


cdef struct Listing:  # of the read whose records are being made
    int64_t records_done
    int64_t record_count
    int64_t best_hits
    Hit primary  # the hit that the primary alignment stands for; its length is 0 if there is none
    uint64_t primary_distance
    Sample secondaries
    HitRun run  # the hits at hand
    size_t next_in_order


cdef class Enumerator:
    cdef Placer placer
    cdef bint best_only
    cdef Subjects subjects
    cdef Alignments primaries  # one for each subject
    cdef Vector queries  # one for each subject with a hit
    cdef Vector hits
    cdef Vector order  # of the hits at hand that get a record
    cdef Vector scratch
    cdef Places places
    cdef size_t next_subject
    cdef size_t next_query
    cdef Listing listing

    cdef int begin(self, Subjects subjects, Alignments primaries) except -1
    cdef int fill(self, Alignments piece) except -1 nogil
