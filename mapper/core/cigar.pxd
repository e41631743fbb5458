"""CIGARs, packed as in BAM."""

from libc.stdint cimport uint32_t

from mapper.core.vector cimport Vector, append


cdef enum:  # an operation is length << CIGAR_SHIFT | operation
    CIGAR_MATCH = 0
    CIGAR_INSERTION = 1
    CIGAR_DELETION = 2
    CIGAR_SOFT_CLIP = 4
    CIGAR_HARD_CLIP = 5
    CIGAR_SHIFT = 4
    CIGAR_MASK = 15


cdef inline int add_operation(Vector* cigar, int operation, uint32_t length) except -1 nogil:
    if length:
        (<uint32_t*>append(cigar, sizeof(uint32_t)))[0] = length << CIGAR_SHIFT | operation
    return 0


cdef inline uint32_t cigar_span(const uint32_t* cigar, uint32_t count) noexcept nogil:
    """The bases of the reference that it covers."""
    cdef uint32_t number, span = 0
    for number in range(count):
        if cigar[number] & CIGAR_MASK in (CIGAR_MATCH, CIGAR_DELETION):
            span += cigar[number] >> CIGAR_SHIFT
    return span
