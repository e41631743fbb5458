"""Hashing, and ties broken by a hash, so that a read's fate depends on the read alone."""

from libc.stdint cimport UINT64_MAX, int64_t, uint64_t

from mapper.core.intrinsics cimport multiply_high


cdef inline uint64_t mix(uint64_t hash, uint64_t word) noexcept nogil:
    cdef uint64_t value = hash ^ word ^ 0xA0761D6478BD642FULL
    return multiply_high(value, 0x9E3779B97F4A7C15ULL) ^ value * 0x9E3779B97F4A7C15ULL


cdef struct Draw:  # picks one of the cheapest offers, each in proportion to its weight
    uint64_t hash
    double total_weight
    int64_t cost


cdef inline Draw start_draw(uint64_t hash) noexcept nogil:
    return Draw(hash, 0, 1LL << 62)


cdef inline bint wins(Draw* draw, int64_t cost, double weight) noexcept nogil:
    if cost < draw.cost:
        draw.cost = cost
        draw.total_weight = weight
        return True
    if cost > draw.cost:
        return False
    draw.total_weight += weight
    draw.hash = mix(draw.hash, 0)
    return draw.hash * draw.total_weight < weight * UINT64_MAX
