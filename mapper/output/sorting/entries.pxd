"""What is sorted: records, and the signatures that tell which of them are duplicates.

Signatures come before all records, so one pass in order knows the duplicates before it meets them.
A frame is some whole entries, one after another.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, strcmp

from mapper.core.vector cimport Vector, append_many


cdef enum:
    FRAME_SIZE = 1 << 17  # a frame ends with the entry that reaches this
    CONTIG_SHIFT = 33  # a key holds the contig, a coordinate of 32 bits, and the strand
    COORDINATE_BIAS = 1 << 30  # a clipped end may lie before the start of its contig

cdef packed struct Entry:  # then a BamRecord or a Signature
    uint64_t key
    uint64_t template  # the number of the read or pair, in the input
    uint32_t size  # with what follows
    uint8_t is_signature

cdef packed struct Signature:  # of a template at the 5' end that its key gives; then its name and a zero
    uint32_t library
    uint64_t other_end  # a key, or one of the two values in duplicates.pxd
    uint64_t rank  # the lowest is kept


cdef inline uint64_t make_key(uint64_t contig, int64_t coordinate, bint reverse) noexcept nogil:
    return contig << CONTIG_SHIFT | <uint64_t><uint32_t>(coordinate + COORDINATE_BIAS) << 1 | reverse


cdef inline int compare_numbers(uint64_t left, uint64_t right) noexcept nogil:
    return (left > right) - (left < right)


cdef inline int compare_signatures(const Signature* left, const Signature* right) noexcept nogil:
    return (
        compare_numbers(left.library, right.library)
        or compare_numbers(left.other_end, right.other_end)
        or compare_numbers(left.rank, right.rank)
        or strcmp(<const char*>(left + 1), <const char*>(right + 1))
    )


cdef inline int compare_entries(const Entry* left, const Entry* right) noexcept nogil:
    """Entries that compare as equal must keep the order of the input."""
    if left.key != right.key or not left.is_signature:
        return compare_numbers(left.key, right.key)
    return compare_signatures(<const Signature*>(left + 1), <const Signature*>(right + 1))


cdef inline int add_to_frame(Vector* frame, const Entry* entry) except -1 nogil:
    memcpy(append_many(frame, entry.size, 1), entry, entry.size)
    return 0
