"""The ways in which a read's hits become its candidates."""

from libc.stdint cimport int32_t

from mapper.align.candidate cimport Candidates, candidate_at
from mapper.align.extend cimport Extender
from mapper.search.query cimport Hit


cdef class HitAligner:
    """Takes the best alignment where the hit is, which may be clipped."""

    def __cinit__(self, Extender extender not None):
        self.extender = extender

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        return self.extender.add_hit(candidates, hit)


cdef class WholeHitAligner(HitAligner):
    """Takes the hit as it is. Only for a mate's sake is one written that is not among the best."""

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        cdef int32_t most_errors = candidates.state.query.max_errors if paired else candidates.state.best_errors
        self.extender.add_whole(candidates, hit)
        candidate_at(candidates, candidates.items.count - 1).reportable = hit.errors <= most_errors
        return 0
