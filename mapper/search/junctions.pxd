from libc.stdint cimport int64_t

from mapper.core.vector cimport Vector
from mapper.search.origins cimport OriginVerifier
from mapper.search.query cimport Query


cdef enum:
    LONGEST_WORD = 16

cdef struct Words:  # of one length, around all origins
    Vector keys  # | the word's hash | contig |, sorted
    int64_t reach  # to either side


cdef class Junctions:
    cdef OriginVerifier origins
    cdef Words words[LONGEST_WORD + 1]  # by length, made when first needed
    cdef Vector text
    cdef Vector suspects
    cdef Vector scratch

    cdef int add_hits(self, const Query* query, Vector* hits) except -1 nogil
