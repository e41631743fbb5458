"""The text of a circular contig, as the aligner's comparisons need it."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, reserve
from mapper.index.text cimport fetch_around
from mapper.index.view cimport Index
from mapper.search.compare cimport MASK_WIDTH, OUTSIDE_CODE


cdef inline int64_t contig_length(const Index* index, int32_t contig) noexcept nogil:
    return index.contig_starts[contig + 1] - index.contig_starts[contig]


cdef inline const uint8_t* fetch_circle(
    const Index* index, int32_t contig, int64_t start, int64_t stop, Vector* buffer
) except NULL nogil:
    """As `fetch_window`, for any range."""
    reserve(buffer, stop - start + 2 * MASK_WIDTH)
    cdef uint8_t* codes = fetch_around(index, contig, start, stop, False, buffer)
    memset(codes + (stop - start), OUTSIDE_CODE, MASK_WIDTH)
    return codes
