from libc.stdint cimport int32_t, int64_t, uint32_t

from mapper.align.candidate cimport Candidate, Candidates, Choice, candidate_at
from mapper.align.geometry cimport Fit, Geometry
from mapper.align.mate_rescue cimport MateRescue
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index


cdef struct Pair:
    uint32_t numbers[2]
    int32_t cost
    bint proper


cdef class Pairer:
    cdef const Geometry* geometry  # of the pairs at hand
    cdef MateRescue mate_rescue
    cdef const Index* index
    cdef bint rescues_mates
    cdef bint joins_mates  # if not, each read is chosen by itself
    cdef int improper_cost
    cdef int64_t most_skipped  # bases of the text between two mates' starts that are not of their fragment
    cdef Vector pairs  # the proper ones, and those nearly so
    cdef Vector order
    cdef Vector scratch

    cdef Fit fit(
        self, const Candidates* mates, const Candidate* first, const Candidate* second
    ) noexcept nogil
    cdef int choose(self, Candidates* mates, Choice* choices) except -1 nogil


cdef inline Candidate* member(const Candidates* mates, const Pair* pair, int mate) noexcept nogil:
    return candidate_at(&mates[mate], pair.numbers[mate])
