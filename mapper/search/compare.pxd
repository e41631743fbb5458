"""Gap-free comparison of a pattern with the text. Both need 32 readable bytes after their end."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from mapper.core.intrinsics cimport load_word, popcount, trailing_zeros


cdef extern from "mapper/search/compare.h" nogil:
    uint32_t mismatch_mask(const uint8_t* text, const uint8_t* pattern)

cdef enum:
    MASK_WIDTH = 32


cdef inline uint32_t mismatches_within(
    const uint8_t* text, const uint8_t* pattern, int64_t length
) noexcept nogil:
    """A bit for each mismatch among the first `length` codes, or the first 32 of them."""
    return mismatch_mask(text, pattern) & ((1ULL << min(length, <int64_t>MASK_WIDTH)) - 1)


cdef inline int count_mismatches(const uint8_t* text, const uint8_t* pattern, int64_t length) noexcept nogil:
    cdef int64_t offset = 0
    cdef int count = 0
    while offset < length:
        count += popcount(mismatches_within(text + offset, pattern + offset, length - offset))
        offset += MASK_WIDTH
    return count


cdef inline int64_t matching_length(const uint8_t* text, const uint8_t* pattern) noexcept nogil:
    """The codes before the first mismatch, which the pattern's padding supplies at the latest."""
    cdef uint64_t missing = load_word(text) & ~load_word(pattern)
    cdef int64_t length = 8
    cdef uint32_t mask
    if missing:
        return trailing_zeros(missing) >> 3
    while True:
        mask = mismatch_mask(text + length, pattern + length)
        if mask:
            return length + trailing_zeros(mask)
        length += MASK_WIDTH
