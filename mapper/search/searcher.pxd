from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.backtrack cimport Backtracker
from mapper.search.extra_hits cimport ExtraSearch
from mapper.search.memo cimport Memo
from mapper.search.partition cimport Partitioner
from mapper.search.query cimport HitRun, Query
from mapper.search.recut cimport Recutter
from mapper.search.seeder cimport Seeder
from mapper.search.sieve cimport Sieve
from mapper.search.sweeper cimport Sweeper
from mapper.search.verifier cimport Verifier


cdef struct Progress:  # of one query
    size_t first_candidate
    size_t candidate_count
    size_t first_hit
    size_t hit_count
    bint is_costly  # and so worth remembering
    bint is_recalled
    bint has_tracts  # its candidates stand for the diagonals between them too
    bint is_exact  # its candidates match the indexed text as a whole
    bint is_swept  # its hits are too many to hold, and come from the sweeper


cdef class Searcher:
    cdef const Index* index
    cdef Seeder seeder
    cdef Recutter recutter
    cdef Partitioner partitioner
    cdef Backtracker backtracker
    cdef Sieve sieve
    cdef Verifier verifier
    cdef Sweeper sweeper  # for the last query answered, if that is swept
    cdef ExtraSearch extra_search  # None without extra sequences
    cdef Query* queries
    cdef Vector progress  # for each of them
    cdef size_t answered  # queries before this one have their hits
    cdef size_t next_seed
    cdef Memo memo
    cdef Vector spans
    cdef Vector rows
    cdef Vector candidates  # a key for each row
    cdef Vector hits  # in the contigs, of the queries last answered
    cdef HitRun contig_run  # the last that was merged with those of the extra sequences

    cdef int ask(self, Query* queries, size_t count) except -1 nogil
    cdef int next_hits(self, size_t number, HitRun* run) except -1 nogil
