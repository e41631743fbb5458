"""Windows of a contig's bases, as codes for comparing, with padding after their end."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, reserve
from mapper.index.text cimport AMBIGUOUS_CODE, fetch_around, fetch_codes
from mapper.index.view cimport Index


cdef enum:
    WINDOW_PADDING = 32
    OUTSIDE_CODE = AMBIGUOUS_CODE | 1  # beyond the contig: matches nothing


cdef inline int64_t contig_length(const Index* index, int32_t contig) noexcept nogil:
    return index.contig_starts[contig + 1] - index.contig_starts[contig]


cdef inline int64_t circle_length(const Index* index, int32_t contig) noexcept nogil:
    """0 for a linear contig."""
    return contig_length(index, contig) if index.circles != NULL and index.circles[contig] else 0


cdef inline const uint8_t* fetch_window(
    const Index* index, int64_t contig, int64_t start, int64_t stop, Vector* buffer
) except NULL nogil:
    """The codes from `start` to `stop` as seen from one contig, which the range must overlap."""
    cdef uint8_t* codes = <uint8_t*>reserve(buffer, stop - start + 2 * WINDOW_PADDING)
    cdef int64_t first = max(start, <int64_t>index.contig_starts[contig])
    cdef int64_t last = min(stop, <int64_t>index.contig_starts[contig + 1])
    if first > start:
        memset(codes, OUTSIDE_CODE, first - start)
    fetch_codes(index, first, last - first, codes + (first - start))
    if last < stop:
        memset(codes + (last - start), OUTSIDE_CODE, stop - last)
    memset(codes + (stop - start), OUTSIDE_CODE, WINDOW_PADDING)
    return codes


cdef inline const uint8_t* fetch_unrolled(
    const Index* index, int32_t contig, int64_t start, int64_t stop, Vector* buffer
) except NULL nogil:
    """As `fetch_window`, but a circular contig goes on beyond its ends."""
    if not circle_length(index, contig):
        return fetch_window(index, contig, start, stop, buffer)
    reserve(buffer, stop - start + 2 * WINDOW_PADDING)
    cdef uint8_t* codes = fetch_around(index, contig, start, stop, False, buffer)
    memset(codes + (stop - start), OUTSIDE_CODE, WINDOW_PADDING)
    return codes
