from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender
from mapper.search.query cimport Hit


cdef class HitAligner:
    cdef Extender extender

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil


cdef class WholeHitAligner(HitAligner):
    pass
