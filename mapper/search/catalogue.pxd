from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.vector cimport Vector
from mapper.index.lines cimport DNA_SYMBOLS
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.search.tracts cimport LONGEST_UNIT, MOST_BREAKS, Unit


cdef enum:
    UNKNOWN = -1  # in place of a number of runs

cdef struct Wanted:  # a stretch of text that holds a core of the unit
    const Unit* unit
    int32_t length  # at least
    int32_t breaks  # at most

cdef struct Starts:  # of such stretches lie within these bounds
    int64_t first
    int64_t last

cdef struct Ranking:  # of a unit's runs, for one number of breaks
    Vector keys  # | reach | start |, in rising order
    int32_t floor  # every run that reaches further is listed

cdef struct Catalogue:
    Unit unit
    uint8_t moves[2][1 << LONGEST_UNIT][DNA_SYMBOLS]  # `next_phases`, backward and forward
    Ranking rankings[MOST_BREAKS + 1]


cdef class Catalogues:
    cdef void** slots  # of Catalogue*, by unit


cdef class Cataloguer:
    cdef StoredIndex stored
    cdef const Index* index
    cdef Catalogues catalogues
    cdef Catalogue* draft  # one that is not yet among them
    cdef Vector scratch

    cdef int find_runs(self, Wanted wanted, const uint64_t** runs) except -2 nogil
    cdef Starts starts_at(self, Wanted wanted, const uint64_t* runs, int number, int count) noexcept nogil
