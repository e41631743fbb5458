"""Optical duplicates, as Picard counts them: of a cluster of copies near each other on a tile, all but one.

A spot holds the lane, the tile, x and y, in 16 bits each.
"""

from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.stdlib cimport llabs

from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport Vector, reserve, words_of
from mapper.output.sorting.duplicates cimport FIELD_BITS


cdef inline bint are_near_in_x(uint64_t earlier, uint64_t later, int64_t distance) noexcept nogil:
    cdef bint share_tile = earlier >> 2 * FIELD_BITS == later >> 2 * FIELD_BITS
    return share_tile and <int64_t>((later >> FIELD_BITS) - (earlier >> FIELD_BITS)) <= distance


cdef inline size_t cluster_of(size_t* parents, size_t member) noexcept nogil:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


cdef inline int64_t count_optical(Vector* spots, int64_t distance, Vector* scratch) except -1 nogil:
    """Among the copies of one fragment. Two are near if both x and y differ by `distance` at most."""
    cdef uint64_t* places = words_of(spots)
    cdef size_t number, earlier, cluster, distinct = 0, joins = 0
    sort_keys(places, spots.count, scratch)
    cdef size_t* parents = <size_t*>reserve(scratch, spots.count * sizeof(size_t))
    for number in range(spots.count):
        if distinct and places[number] == places[distinct - 1]:
            joins += 1
            continue
        places[distinct], parents[distinct], earlier = places[number], distinct, distinct
        while earlier and are_near_in_x(places[earlier - 1], places[distinct], distance):
            earlier -= 1
            if llabs(<int64_t><uint16_t>places[earlier] - <uint16_t>places[distinct]) <= distance:
                cluster = cluster_of(parents, earlier)
                joins += cluster != distinct
                parents[cluster] = distinct
        distinct += 1
    return joins
