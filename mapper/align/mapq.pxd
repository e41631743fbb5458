from libc.stdint cimport int8_t

from mapper.align.candidate cimport Candidate, Candidates, Choice
from mapper.align.read_state cimport ReadState


cdef double likelihood_of(int cost) noexcept nogil
cdef int phred_of(double wrong, double right) noexcept nogil
cdef void weigh(Candidates* candidates) noexcept nogil
cdef int lone_mapq(const Candidates* candidates, const Candidate* chosen) noexcept nogil
cdef const Candidate* draw_best(const Candidates* candidates) noexcept nogil
cdef Choice choose_alone(Candidates* candidates) noexcept nogil
cdef bint is_bare_repeat(
    const ReadState* state, const Candidate* candidate, const int8_t* symbols
) noexcept nogil
