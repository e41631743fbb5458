from mapper.align.candidate cimport Candidates
from mapper.core.vector cimport Vector
from mapper.protocols.splicing.endings cimport EndFinder
from mapper.protocols.splicing.extend cimport SplicedExtender


cdef class Reviser:
    cdef EndFinder finder
    cdef SplicedExtender extender
    cdef Vector blocks  # of the candidate at hand
    cdef Vector introns  # likewise

    cdef int revise(self, Candidates* candidates) except -1 nogil
