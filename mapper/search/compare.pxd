"""Gap-free comparison of a pattern with the text. Both need 32 readable bytes after their end."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport load_word, popcount, trailing_zeros
from mapper.core.vector cimport Vector, reserve
from mapper.index.text cimport AMBIGUOUS_CODE, fetch_codes
from mapper.index.view cimport Index


cdef extern from "mapper/search/compare.h" nogil:
    uint32_t mismatch_mask(const uint8_t* text, const uint8_t* pattern)
    uint32_t ambiguous_mask(const uint8_t* text, const uint8_t* pattern)

cdef enum:
    MASK_WIDTH = 32
    OUTSIDE_CODE = AMBIGUOUS_CODE | 1  # beyond the contig: matches nothing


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


cdef inline const uint8_t* fetch_window(
    const Index* index, int64_t contig, int64_t start, int64_t stop, Vector* buffer
) except NULL nogil:
    """The codes from `start` to `stop` as seen from one contig, which the range must overlap."""
    cdef uint8_t* codes = <uint8_t*>reserve(buffer, stop - start + 2 * MASK_WIDTH)
    cdef int64_t first = max(start, <int64_t>index.contig_starts[contig])
    cdef int64_t last = min(stop, <int64_t>index.contig_starts[contig + 1])
    if first > start:
        memset(codes, OUTSIDE_CODE, first - start)
    fetch_codes(index, first, last - first, codes + (first - start))
    if last < stop:
        memset(codes + (last - start), OUTSIDE_CODE, stop - last)
    memset(codes + (stop - start), OUTSIDE_CODE, MASK_WIDTH)
    return codes
