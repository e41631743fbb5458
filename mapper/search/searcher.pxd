from mapper.index.stored cimport Index
from mapper.native.vector cimport Vector
from mapper.search.query cimport Query
from mapper.search.seeder cimport Seeder
from mapper.search.sweeper cimport Sweeper
from mapper.search.verifier cimport Verifier
from mapper.search.walker cimport Walker


cdef class Searcher:
    cdef const Index* index
    cdef Seeder seeder
    cdef Walker walker
    cdef Verifier verifier
    cdef Sweeper sweeper  # for the last query answered, if that is swept
    cdef Query* queries
    cdef size_t query_count
    cdef size_t answered  # queries before this one have their hits
    cdef size_t next_seed
    cdef Vector spans
    cdef Vector rows  # of uint64_t
    cdef Vector keys  # of uint64_t, one for each row

    cdef int begin(self, Query* queries, size_t count) except -1 nogil
    cdef int advance(self, Vector* hits) except -1 nogil
