"""How the two reads of a fragment lie to each other, and how likely that is in the library."""

from libc.stdint cimport int32_t, int64_t

from mapper.search.query cimport SECOND_CODING


cdef enum:
    MOST_MODES = 8
    MAX_INSERT_COST = 30  # real libraries have longer tails than the normal distribution
    NEARBY_COST = 40  # of mates that lie as a pair does but at the wrong distance, as across a deletion
    NEARBY_BASES = 1000  # beyond the longest proper size
    APART = 1 << 20  # in place of a cost

cdef enum:  # the second read lies ahead of the first in FR and FF, going in the first's direction
    FR
    RF
    FF
    RR
    ORIENTATIONS

cdef struct Extent:  # of a read in the joined text
    int64_t start
    int64_t stop
    bint strand

cdef struct Sizes:  # empty if the longest is negative
    int32_t shortest
    int32_t longest

cdef struct Mode:  # a peak among a library's insert sizes
    int32_t orientation
    int32_t cost  # at its mean
    double mean
    double deviation
    double cost_per_square  # of the distance from the mean; 0 if only the bounds are known

cdef struct Geometry:
    Mode modes[MOST_MODES]  # the commonest first
    int32_t mode_count
    Sizes proper[ORIENTATIONS]
    int32_t longest  # in any orientation

cdef struct Fit:
    int32_t cost
    bint proper


cdef inline bint may_be_mates(int strand, int other) noexcept nogil:
    """Both reads of a fragment have the same coding."""
    return not (strand ^ other) & SECOND_CODING


cdef inline bint is_same_strand(int orientation) noexcept nogil:
    return orientation >= FF


cdef inline bint lies_left(int orientation, bint strand, int mate) noexcept nogil:
    """Whether the first (0) or second (1) read, on this strand, is the left end of its fragment."""
    cdef bint second_is_ahead = orientation == FR or orientation == FF
    cdef bint partner_is_ahead = second_is_ahead != (mate & is_same_strand(orientation))
    return partner_is_ahead != strand


cdef inline int64_t insert_size(int orientation, Extent first, Extent second) noexcept nogil:
    """Between the outer ends. For facing reads those are the 5' ends, however far the reads overlap."""
    return second.stop - first.start if lies_left(orientation, first.strand, 0) else first.stop - second.start


cdef inline int orientation_of(Extent first, Extent second) noexcept nogil:
    """Reads on opposite strands face each other if they overlap at all."""
    if first.strand != second.strand:
        return FR if insert_size(FR, first, second) > 0 else RF
    return FF if insert_size(FF, first, second) >= insert_size(RR, first, second) else RR


cdef inline int32_t size_cost(const Geometry* geometry, int orientation, int64_t size) noexcept nogil:
    cdef double distance, cost = MAX_INSERT_COST
    cdef const Mode* mode
    cdef int number
    for number in range(geometry.mode_count):
        mode = &geometry.modes[number]
        if mode.orientation == orientation:
            distance = size - mode.mean
            cost = min(cost, mode.cost + distance * distance * mode.cost_per_square)
    return <int32_t>cost


cdef inline Fit fit_of(const Geometry* geometry, Extent first, Extent second) noexcept nogil:
    """For reads on one contig."""
    cdef int orientation = orientation_of(first, second)
    cdef int64_t size = insert_size(orientation, first, second)
    cdef Sizes proper = geometry.proper[orientation]
    if proper.shortest <= size <= proper.longest:
        return Fit(size_cost(geometry, orientation, size), True)
    return Fit(NEARBY_COST if 0 <= proper.longest >= size - NEARBY_BASES else APART, False)


cdef inline Extent moved(Extent extent, int64_t distance) noexcept nogil:
    return Extent(extent.start + distance, extent.stop + distance, extent.strand)


cdef inline Extent nearest_turn(Extent extent, Extent other, int64_t circle) noexcept nogil:
    """On a circular contig of this length, which is 0 for a linear one."""
    cdef int64_t distance = 2 * (extent.start - other.start)
    return moved(extent, -circle if distance > circle else circle if distance < -circle else 0)


cdef inline Fit fit_on(const Geometry* geometry, Extent first, Extent second, int64_t circle) noexcept nogil:
    """On a circular contig, the fragment may run either way round."""
    cdef Fit other, fit = fit_of(geometry, first, second)
    if circle and not fit.proper:
        other = fit_of(geometry, first, moved(second, -circle if second.start > first.start else circle))
        return other if other.cost < fit.cost else fit
    return fit


cdef inline int64_t reach_on(int64_t reach, int64_t offset, int64_t circle) noexcept nogil:
    """How far in the text a partner may lie from an offset in the contig: near an origin, anywhere on it."""
    return reach + circle if offset < reach or offset + reach > circle else reach
