"""Counts by value, in a `Vector` that grows to the highest value seen."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, append_many


cdef inline int64_t* bins_up_to(Vector* histogram, size_t highest) except NULL nogil:
    cdef size_t missing
    if highest >= histogram.count:
        missing = highest + 1 - histogram.count
        memset(append_many(histogram, missing, sizeof(int64_t)), 0, missing * sizeof(int64_t))
    return <int64_t*>histogram.data


cdef inline int count_value(Vector* histogram, size_t value) except -1 nogil:
    bins_up_to(histogram, value)[value] += 1
    return 0


cdef inline dict filled_bins(const int64_t* bins, size_t size):
    cdef size_t value
    cdef dict filled = {}
    for value in range(size):
        if bins[value]:
            filled[value] = bins[value]
    return filled


cdef inline dict as_dictionary(const Vector* histogram):
    return filled_bins(<const int64_t*>histogram.data, histogram.count)
