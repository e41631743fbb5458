from libc.stdint cimport int64_t, uint8_t

from mapper.core.vector cimport Vector
from mapper.reference.extras cimport Extras
from mapper.search.query cimport HitRun, Query
from mapper.search.seeder cimport Seeder
from mapper.search.verifier cimport Verifier


cdef enum:
    PREFIX_BITS = 16


cdef class ExtraSearch:
    cdef Seeder seeder
    cdef Verifier verifier  # of the extras' text
    cdef bint winds  # whether a hit may go round a circle more than once
    cdef Extras extras
    cdef int64_t flank  # the letters on either side of each junction
    cdef int symbol_bits
    cdef Vector words  # | the symbols from a position on | position |, sorted
    cdef uint8_t prefixes[1 << PREFIX_BITS >> 3]  # a bit for each with which a word begins
    cdef const Query* query  # the last one, whose candidates and hits these are
    cdef Vector candidates
    cdef Vector scratch
    cdef Vector hits  # lifted, by strand and start
    cdef size_t merged_count  # of those
    cdef Vector merged

    cdef int find(self, const Query* query) except -1 nogil
    cdef int merge(self, const HitRun* contig_run, bint is_last, HitRun* run) except -1 nogil
