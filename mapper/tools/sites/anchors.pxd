from libc.stdint cimport int32_t, int64_t

from mapper.core.vector cimport Vector
from mapper.search.origins cimport Circles
from mapper.search.verifier cimport Verifier
from mapper.tools.sites.spelling cimport Pattern, Spelling


cdef class AnchorVerifier(Verifier):
    cdef Pattern pattern
    cdef int step  # outward in the text: 1 or -1
    cdef Circles circles
    cdef Vector turned
    cdef Vector matrix

    cdef int spell_at(self, int32_t contig, int64_t anchor, Spelling* spelling) except -1 nogil
