"""Which k-mers of a block match at a place whose core does. A k-mer is known by how many of its bases lie in
the left flank. Both flanks are read away from the core.
"""

from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapper.core.intrinsics cimport trailing_zeros
from mapper.reference.bases cimport LOW_BITS, Bases, differing
from mapper.search.query cimport MAX_ERRORS


cdef struct Flank:
    uint64_t word
    uint64_t ambiguous
    int32_t inside  # its bases before the contig ends
    int32_t clear  # and those before any that is unknown

cdef struct Flanks:
    Flank left
    Flank right


cdef inline int32_t bases_before(uint64_t bits, int32_t most) noexcept nogil:
    return min(trailing_zeros(bits | 1ULL << 63) >> 1, most)


cdef inline Flank flank_of(Bases bases, int32_t length) noexcept nogil:
    cdef int32_t inside = bases_before(bases.unknown & ~LOW_BITS, length)
    return Flank(bases.word, bases.unknown & LOW_BITS, inside, bases_before(bases.unknown, length))


cdef inline void tally(
    const Flanks* own, const Flanks* other, int32_t length, int32_t spare, uint32_t weight, uint32_t* steps
) noexcept nogil:
    """Add `weight` to the k-mers that match, as steps up and down. They are a range for each way to share
    the spare mismatches between the flanks.
    """
    cdef uint64_t left = differing(own.left.word, other.left.word) | other.left.ambiguous
    cdef uint64_t right = differing(own.right.word, other.right.word) | other.right.ambiguous
    cdef int32_t left_room = min(own.left.clear, other.left.inside)
    cdef int32_t right_room = min(own.right.clear, other.right.inside)
    cdef int32_t right_reach[MAX_ERRORS + 1]
    cdef int32_t spent, first, stop = 0
    for spent in range(spare + 1):
        right_reach[spent] = bases_before(right, right_room)
        right &= right - 1
    for spent in range(spare + 1):
        first = max(stop, length - right_reach[spare - spent])
        stop = bases_before(left, left_room) + 1
        left &= left - 1
        steps[min(first, stop)] += weight
        steps[stop] -= weight
