"""How the two reads of a fragment lie to each other."""

from libc.stdint cimport int32_t, int64_t

from mapper.align.candidate cimport Candidate


cdef enum:
    MAX_INSERT_COST = 30  # real libraries have longer tails than the normal distribution

cdef struct Geometry:
    bint same_strand
    bint second_is_ahead  # of the first read, in that read's direction
    int32_t shortest
    int32_t longest
    double mean
    double cost_per_square  # of the distance from the mean; 0 if only the bounds are known


cdef inline int partner_strand(const Geometry* geometry, const Candidate* candidate) noexcept nogil:
    return candidate.strand if geometry.same_strand else 1 - candidate.strand


cdef inline bint lies_left(const Geometry* geometry, const Candidate* candidate, int mate) noexcept nogil:
    """Whether a candidate of the first (0) or second (1) read is the left end of its fragment."""
    cdef bint partner_is_ahead = geometry.second_is_ahead != (mate & geometry.same_strand)
    return partner_is_ahead != candidate.strand


cdef inline int64_t insert_size(
    const Geometry* geometry, const Candidate* first, const Candidate* second
) noexcept nogil:
    """Between the outer ends. For facing reads those are the 5' ends, however far the reads overlap."""
    return second.stop - first.start if lies_left(geometry, first, 0) else first.stop - second.start


cdef inline bint is_proper(
    const Geometry* geometry, const Candidate* first, const Candidate* second
) noexcept nogil:
    return first.contig == second.contig and second.strand == partner_strand(geometry, first) and (
        geometry.shortest <= insert_size(geometry, first, second) <= geometry.longest
    )


cdef inline int insert_cost(
    const Geometry* geometry, const Candidate* first, const Candidate* second
) noexcept nogil:
    cdef double distance = insert_size(geometry, first, second) - geometry.mean
    return <int>min(distance * distance * geometry.cost_per_square, <double>MAX_INSERT_COST)
