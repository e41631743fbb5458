from mapper.align.candidate cimport Candidates, Choice
from mapper.align.geometry cimport Geometry
from mapper.align.mate_rescue cimport MateRescue
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index


cdef class Pairer:
    cdef const Geometry* geometry  # of the pairs at hand
    cdef MateRescue mate_rescue
    cdef const Index* index
    cdef bint rescues_mates
    cdef bint joins_mates  # if not, each read is chosen by itself
    cdef int improper_cost
    cdef Vector pairs  # the proper ones, and those nearly so
    cdef Vector order
    cdef Vector scratch

    cdef int choose(self, Candidates* mates, Choice* choices) except -1 nogil
