from libc.stdint cimport int64_t, uint64_t

from mapper.align.contigs.circles cimport contig_length
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.query cimport Hit, Query
from mapper.search.verifier cimport Verifier


cdef enum:
    LONGEST_WORD = 16

cdef struct Words:  # of one length, around all origins
    Vector keys  # | the word's hash | contig |, sorted
    int64_t reach  # to either side


cdef class Junctions:
    cdef const Index* index
    cdef Vector circles  # of int32_t: their contigs
    cdef Words words[LONGEST_WORD + 1]  # by length, made when first needed
    cdef Verifier verifier
    cdef Index view  # what the verifier sees: one contig, the text around one origin
    cdef uint64_t view_ends[2]
    cdef Vector text
    cdef Vector suspects
    cdef Vector scratch

    cdef int add_hits(self, const Query* query, Vector* hits) except -1 nogil


cdef inline int64_t edge_margin(const Query* query) noexcept nogil:
    """Whether an end position is a locus depends on the text no further from its alignment than this."""
    return 3 * query.max_errors + 2


cdef inline bint is_near_origin(const Index* index, const Query* query, const Hit* hit) noexcept nogil:
    """For a hit on a circular contig taken as linear: whether `Junctions` has the last word on it."""
    cdef int64_t end = hit.start + hit.length - <int64_t>index.contig_starts[hit.contig]
    cdef int64_t margin = edge_margin(query)
    return end <= query.length + margin or end > contig_length(index, hit.contig) - margin
