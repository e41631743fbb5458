from libc.stdint cimport int64_t

from mapper.core.vector cimport Vector
from mapper.search.extra_words cimport SharedWords, WordList
from mapper.search.query cimport HitRun, Query
from mapper.search.seeder cimport Seeder
from mapper.search.sieve cimport Sieve
from mapper.search.verifier cimport Verifier


cdef class ExtraSearch:
    cdef Seeder seeder
    cdef Sieve sieve
    cdef Verifier verifier  # of the extras' text
    cdef bint winds  # whether a hit may go round a circle more than once
    cdef bint is_spliced  # whether there may be more than the circles' origins
    cdef SharedWords shared
    cdef WordList words
    cdef int64_t flank  # of those
    cdef const Query* query  # the last one, whose candidates and hits these are
    cdef Vector candidates
    cdef Vector scratch
    cdef Vector hits
    cdef Vector lifted  # of Lifted, by strand and start
    cdef size_t merged_count  # of those
    cdef Vector merged

    cdef int find(self, const Query* query) except -1 nogil
    cdef int least_errors(self, Query query, int most) except -1 nogil
    cdef int merge(self, const HitRun* contig_run, bint is_last, HitRun* run) except -1 nogil
