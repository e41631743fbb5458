from libc.stdint cimport int32_t

from mapper.align.candidate cimport Candidate, Candidates, Choice
from mapper.search.tracts cimport Section


cdef enum:  # Phred odds that a read's origin is in the reference, before its alignment is looked at
    PROPER_PRIOR = 45
    SINGLE_PRIOR = 40
    IMPROPER_PRIOR = 30

cdef struct Evidence:  # for and against that
    int32_t length
    int32_t divergence
    double margin  # in mismatches, over the nearest rival or else over chance
    int32_t informative  # aligned bases, less those in simple repeats and those that chance explains


cdef double likelihood_of(int cost) noexcept nogil
cdef int phred_of(double wrong, double right) noexcept nogil
cdef void weigh(Candidates* candidates) noexcept nogil
cdef int32_t tie_credit(int32_t excess) noexcept nogil
cdef int32_t tied_excess(
    const Candidates* candidates, const Candidate* chosen, const Candidate* rival
) noexcept nogil
cdef int lone_mapq(const Candidates* candidates, const Candidate* chosen, Section own) noexcept nogil
cdef const Candidate* draw_best(const Candidates* candidates) noexcept nogil
cdef Choice choose_alone(Candidates* candidates) noexcept nogil
cdef int32_t rival_score(const Candidates* candidates, const Candidate* chosen) noexcept nogil
cdef int gather_evidence(
    Candidates* candidates, const Candidate* chosen, int32_t chance_length, Evidence* evidence
) except -1 nogil
cdef Evidence joint_evidence(Evidence one, Evidence other, int32_t chance_length, bint overlap) noexcept nogil
cdef int presence_mapq(Evidence evidence, int prior) noexcept nogil
cdef int cap_by_presence(
    Candidates* candidates, Choice* choice, int32_t chance_length, int prior
) except -1 nogil
