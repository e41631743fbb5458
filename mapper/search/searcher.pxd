from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.backtrack cimport Backtracker
from mapper.search.junctions cimport Junctions
from mapper.search.memo cimport Memo
from mapper.search.partition cimport Partitioner
from mapper.search.query cimport Hit, Query
from mapper.search.recut cimport Recuts
from mapper.search.seeder cimport Seeder
from mapper.search.sieve cimport Sieve
from mapper.search.sweeper cimport Sweeper
from mapper.search.verifier cimport Verifier


cdef struct HitRun:
    const Hit* hits
    size_t count


cdef class Searcher:
    cdef const Index* index
    cdef Seeder seeder
    cdef Partitioner partitioner
    cdef Backtracker backtracker
    cdef Sieve sieve
    cdef Verifier verifier
    cdef Sweeper sweeper  # for the last query answered, if that is swept
    cdef Query* queries
    cdef size_t query_count
    cdef size_t answered  # queries before this one have their hits
    cdef size_t next_seed
    cdef Memo memo
    cdef Recuts recuts
    cdef Vector spans
    cdef Vector rows  # of uint64_t
    cdef Vector keys  # of uint64_t, one for each row
    cdef Vector hits  # of the queries last answered
    cdef Junctions junctions  # or None
    cdef HitRun linear
    cdef bint has_ended
    cdef Vector kept

    cdef int ask(self, Query* queries, size_t count) except -1 nogil
    cdef int next_hits(self, size_t number, HitRun* run) except -1 nogil
