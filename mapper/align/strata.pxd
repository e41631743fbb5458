from mapper.align.geometry cimport Geometry
from mapper.align.place cimport Subject
from mapper.native.vector cimport Vector
from mapper.search.searcher cimport Searcher


cdef class Strata:
    cdef Searcher searcher
    cdef Geometry geometry
    cdef Vector queries  # of Query: this round's
    cdef Vector owners  # of Subject*, one for each query
    cdef Vector found  # of Hit: the searcher's last answer
    cdef Vector hits  # of Hit: what the subjects keep

    cdef int find_best(self, Subject* subjects, size_t count, bint paired) except -1 nogil
