from libc.stdint cimport int32_t, int64_t

from mapper.align.banded cimport BandedAligner
from mapper.align.candidate cimport Candidates
from mapper.align.costs cimport Prices
from mapper.align.scope cimport Scope
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.query cimport Hit


cdef struct Target:  # where to align a read
    int64_t first  # diagonals that it is known to touch
    int64_t last
    int64_t final  # the one on which it is thought to end
    int32_t contig
    int32_t strand
    float weight
    bint is_hit
    bint is_gapped  # as a hit, though it may start and end on one diagonal
    bint is_gap_free  # no matrix is filled


cdef class Extender:
    cdef Scope scope
    cdef const Index* index
    cdef BandedAligner banded
    cdef Vector window
    cdef Prices prices

    cdef int add_whole(self, Candidates* candidates, const Hit* hit) except -1 nogil
    cdef int add_hit(self, Candidates* candidates, const Hit* hit) except -1 nogil
    cdef int add_local(self, Candidates* candidates, Target target) except -1 nogil
