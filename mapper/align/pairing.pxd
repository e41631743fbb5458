from mapper.align.geometry cimport Geometry
from mapper.align.neighbourhood cimport Neighbourhood
from mapper.align.place cimport Choice, Places
from mapper.native.vector cimport Vector


cdef class Pairer:
    cdef Geometry geometry
    cdef Neighbourhood neighbourhood
    cdef Vector pairs  # the proper ones
    cdef Vector order
    cdef Vector scratch

    cdef int choose(self, Places* mates, Choice* choices) except -1 nogil
