from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.backtrack cimport Backtracker
from mapper.search.memo cimport Memo
from mapper.search.query cimport Hit, Query
from mapper.search.repeats.partition cimport Partitioner
from mapper.search.repeats.recut cimport Recuts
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

    cdef int begin(self, Query* queries, size_t count) except -1 nogil
    cdef int advance(self, Vector* hits) except -1 nogil


cdef inline int next_hits(Searcher searcher, const Query* query, Vector* hits, HitRun* run) except -1 nogil:
    """Go through the hits of a query that the last `advance` answered: in one run, or many if it is swept.

    Start with an empty run. At the end, this returns False and leaves it empty again.
    """
    if not query.is_swept:
        run[0] = HitRun(<Hit*>hits.data + query.first_hit, 0 if run.count else query.hit_count)
    else:
        if run.count == 0:
            searcher.sweeper.rewind()
        searcher.sweeper.advance(hits)
        run[0] = HitRun(<Hit*>hits.data, hits.count)
    return run.count > 0
