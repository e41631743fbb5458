"""CIGARs, packed as in BAM, and the one way to go along them."""

from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy

from mapper.core.vector cimport Vector, append


cdef enum:  # an operation is length << CIGAR_SHIFT | kind
    CIGAR_MATCH = 0
    CIGAR_INSERTION = 1
    CIGAR_DELETION = 2
    CIGAR_SKIP = 3  # N
    CIGAR_SOFT_CLIP = 4
    CIGAR_HARD_CLIP = 5
    CIGAR_SHIFT = 4
    CIGAR_MASK = 15
    TAKE_READ = 0b110010011  # a bit for each kind that does: M, I, S, = and X
    TAKE_REFERENCE = 0b110001101  # M, D, N, = and X

cdef struct Operation:  # the one at hand, of a walk along a CIGAR
    int32_t kind
    int32_t length
    int32_t read_offset  # where it starts, from the CIGAR's start; after the last, the totals
    int32_t reference_offset
    const char* next  # at any alignment
    size_t remaining


cdef inline Operation walk_cigar(const void* cigar, size_t count) noexcept nogil:
    """Use as: `operation = walk_cigar(...)`, then `while next_operation(&operation)`."""
    return Operation(CIGAR_MATCH, 0, 0, 0, <const char*>cigar, count)


cdef inline bint next_operation(Operation* operation) noexcept nogil:
    cdef uint32_t word
    operation.read_offset += operation.length * (TAKE_READ >> operation.kind & 1)
    operation.reference_offset += operation.length * (TAKE_REFERENCE >> operation.kind & 1)
    if operation.remaining == 0:
        operation.length = 0
        return False
    memcpy(&word, operation.next, sizeof(word))
    operation.kind, operation.length = word & CIGAR_MASK, word >> CIGAR_SHIFT
    operation.next += sizeof(word)
    operation.remaining -= 1
    return True


cdef inline int add_operation(Vector* cigar, int kind, uint32_t length) except -1 nogil:
    if length:
        (<uint32_t*>append(cigar, sizeof(uint32_t)))[0] = length << CIGAR_SHIFT | kind
    return 0


cdef inline uint32_t cigar_span(const void* cigar, size_t count) noexcept nogil:
    """The bases of the reference that it covers."""
    cdef Operation operation = walk_cigar(cigar, count)
    while next_operation(&operation):
        pass
    return operation.reference_offset
