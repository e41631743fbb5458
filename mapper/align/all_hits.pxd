from libc.stdint cimport int64_t, uint64_t

from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender
from mapper.align.slice cimport Slice
from mapper.core.batch cimport Alignments
from mapper.core.vector cimport Vector
from mapper.search.query cimport Hit
from mapper.search.sample cimport Sample
from mapper.search.searcher cimport HitRun


cdef enum:
    BASES_PER_PIECE = 1 << 21
    RECORD_OVERHEAD = 100  # what a record takes besides its bases, counted as bases

cdef struct Listing:  # of the read whose records are being made
    int64_t records_done
    int64_t record_count
    int64_t best_hits
    Hit primary  # the hit that the primary alignment stands for; its length is 0 if there is none
    uint64_t primary_distance
    Sample secondaries
    HitRun run  # the hits at hand
    size_t next_in_order


cdef class AllHits:
    cdef Extender extender
    cdef bint best_only
    cdef int64_t max_records  # for each read
    cdef Slice reads
    cdef Alignments primaries  # one for each read
    cdef Vector queries  # one for each read with a hit
    cdef Vector order  # of the hits at hand that get a record
    cdef Vector scratch
    cdef Candidates candidates
    cdef size_t next_state
    cdef size_t next_query
    cdef Listing listing

    cdef int begin(self, Slice reads, Alignments primaries) except -1
    cdef int fill(self, Alignments piece) except -1 nogil
