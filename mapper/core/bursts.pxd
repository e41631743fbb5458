"""Prefetching in bursts: at item `number`, prefetch range(burst_start(number), burst_stop(number, count)).

A prefetch that misses the TLB holds up the instructions behind it until the page table has been walked. Only
prefetches that stand close together are walked at the same time, which makes them up to three times cheaper.
"""

from mapper.core.intrinsics cimport usually


cdef enum:
    BURST = 16  # items


cdef inline size_t burst_start(size_t number) noexcept nogil:
    return number + BURST if number else 0


cdef inline size_t burst_stop(size_t number, size_t count) noexcept nogil:
    return 0 if usually(number % BURST != 0) else min(number + 2 * BURST, count)
