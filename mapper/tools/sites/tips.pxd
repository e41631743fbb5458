from libc.stdint cimport int32_t, int64_t

from mapper.core.vector cimport Vector
from mapper.search.verifier cimport Verifier
from mapper.tools.sites.alignment cimport Pattern, SiteAlignment


cdef class TipVerifier(Verifier):
    cdef Pattern pattern
    cdef int step  # outward in the text: 1 or -1
    cdef Vector turned
    cdef Vector matrix

    cdef int align_at(self, int32_t contig, int64_t tip, SiteAlignment* alignment) except -1 nogil
