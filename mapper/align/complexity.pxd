"""The bases of a read that lie in simple repeats, and so say little about where it comes from."""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.vector cimport Vector, append_many
from mapper.index.bits cimport low_bits
from mapper.search.compare cimport MASK_WIDTH, mismatch_mask
from mapper.search.query cimport REVERSE, Query


cdef enum:
    LONGEST_PERIOD = 6
    SIMPLE_RUN = 8  # bases in a row that each equal the one a period before
    RUN_STARTS = MASK_WIDTH - SIMPLE_RUN + 1  # that one mask can show

cdef struct Complexity:  # worked out when first asked for
    Vector counts  # of uint16_t: simple bases before each position of the forward strand; empty if none
    bint is_known


cdef inline uint32_t run_starts(const uint8_t* codes, int32_t length, int period) noexcept nogil:
    cdef uint32_t same = ~mismatch_mask(codes + period, codes) & low_bits(length - period)
    same &= same >> 1
    same &= same >> 2
    return same & same >> 4


cdef inline int mark_simple(Vector* counts, int32_t length, int32_t start, int32_t stop) except -1 nogil:
    cdef int32_t position
    if counts.count == 0:
        memset(append_many(counts, length + 1, sizeof(uint16_t)), 0, (length + 1) * sizeof(uint16_t))
    for position in range(start, stop):
        (<uint16_t*>counts.data)[position + 1] = 1
    return 0


cdef inline int find_simple_bases(Vector* counts, const uint8_t* codes, int32_t length) except -1 nogil:
    cdef int32_t period, offset, start, run
    cdef uint32_t starts
    cdef size_t position
    counts.count = 0
    for period in range(1, LONGEST_PERIOD + 1):
        offset = 0
        while offset + period + SIMPLE_RUN <= length:
            starts = run_starts(codes + offset, length - offset, period)
            while starts:
                start = trailing_zeros(starts)
                run = trailing_zeros(~(starts >> start))
                mark_simple(counts, length, offset + start, offset + start + run - 1 + SIMPLE_RUN + period)
                starts &= ~0U << (start + run)
            offset += RUN_STARTS
    for position in range(1, counts.count):
        (<uint16_t*>counts.data)[position] += (<uint16_t*>counts.data)[position - 1]
    return 0


cdef inline int32_t simple_bases(
    Complexity* complexity, const Query* query, int strand, int32_t start, int32_t stop
) except -1 nogil:
    if not complexity.is_known:
        find_simple_bases(&complexity.counts, query.codes[0], query.length)
        complexity.is_known = True
    if complexity.counts.count == 0:
        return 0
    if strand & REVERSE:
        start, stop = query.length - stop, query.length - start
    return (<uint16_t*>complexity.counts.data)[stop] - (<uint16_t*>complexity.counts.data)[start]
