"""Vectors of scores. Their width depends on the processor, and no result may."""

from libc.stdint cimport int8_t, int16_t, uint8_t, uint32_t


cdef extern from "mapper/align/lanes.h" nogil:
    enum: LANE_COUNT
    enum: BYTE_COUNT
    ctypedef struct Lanes:
        pass
    ctypedef struct Bytes:
        pass
    Lanes lanes_load(const int16_t* address)
    Lanes lanes_widen(const uint8_t* codes)
    void lanes_store(int16_t* address, Lanes lanes)
    Lanes lanes_all(int16_t value)
    Lanes lanes_all_last(Lanes lanes)
    Lanes lanes_add(Lanes left, Lanes right)
    Lanes lanes_subtract(Lanes left, Lanes right)
    Lanes lanes_max(Lanes left, Lanes right)
    Lanes lanes_min(Lanes left, Lanes right)
    Lanes lanes_running_max(Lanes lanes)
    Lanes lanes_running_sum(Lanes lanes)
    Lanes lanes_shift_down(Lanes lanes, Lanes next)
    Lanes lanes_where_mismatched(Lanes text, Lanes pattern, Lanes values)
    Lanes lanes_where_ambiguous(Lanes text, Lanes pattern, Lanes chosen, Lanes others)
    Lanes lanes_within(Lanes values, int16_t first, int16_t stop)
    uint32_t lanes_equal(Lanes left, Lanes right)
    Bytes bytes_load(const void* address)
    Bytes bytes_all(int8_t value)
    Bytes bytes_add(Bytes left, Bytes right)
    Bytes bytes_subtract(Bytes left, Bytes right)
    Bytes bytes_max(Bytes left, Bytes right)
    Bytes bytes_min(Bytes left, Bytes right)
    Bytes bytes_where_matched(Bytes text, Bytes pattern, Bytes chosen, Bytes others)
    uint32_t bytes_greater(Bytes left, Bytes right)

cdef enum:
    ZERO = 1 << 14  # scores in lanes are kept above 0


cdef inline int16_t largest(Lanes lanes) noexcept nogil:
    cdef int16_t values[LANE_COUNT]
    lanes_store(values, lanes_running_max(lanes))
    return values[LANE_COUNT - 1]
