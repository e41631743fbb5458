"""The text of a circular contig, which goes on at its start."""

from libc.stdint cimport int64_t, uint8_t

from mapper.core.vector cimport Vector, reserve
from mapper.index.text cimport FETCH_OVERRUN, fetch_codes, fetch_sequence
from mapper.index.view cimport Index


cdef inline int64_t wrapped(int64_t offset, int64_t length) noexcept nogil:
    return offset if 0 <= offset < length else (offset % length + length) % length


cdef inline uint8_t* fetch_around(
    const Index* index, int64_t contig, int64_t start, int64_t stop, bint as_letters, Vector* buffer
) except NULL nogil:
    cdef uint8_t* out = <uint8_t*>reserve(buffer, stop - start + FETCH_OVERRUN)
    cdef int64_t origin = index.contig_starts[contig], length = index.contig_starts[contig + 1] - origin
    cdef int64_t offset = wrapped(start - origin, length), done = 0, count
    while done < stop - start:
        count = min(stop - start - done, length - offset)
        if as_letters:
            fetch_sequence(index, origin + offset, count, <char*>out + done)
        else:
            fetch_codes(index, origin + offset, count, out + done)
        done += count
        offset = 0
    return out
