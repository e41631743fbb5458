"""Diagonals of the text as sortable keys: | strand | diagonal | 16 bits for the caller |."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from mapper.index.mirror cimport is_mirrored
from mapper.index.text cimport prefetch_text
from mapper.index.view cimport Index
from mapper.search.query cimport REVERSE


cdef enum:
    NOTE_BITS = 16
    DIAGONAL_BITS = 46
    DIAGONAL_BIAS = 1 << 30  # a pattern may start before the text does

cdef union Weight:  # of a candidate, whose note holds the upper half
    float value
    uint32_t bits


cdef inline uint64_t diagonal_key(int strand, int64_t diagonal, int note) noexcept nogil:
    return ((<uint64_t>strand << DIAGONAL_BITS) + DIAGONAL_BIAS + diagonal) << NOTE_BITS | note


cdef inline int strand_of(uint64_t key) noexcept nogil:
    return key >> (DIAGONAL_BITS + NOTE_BITS)


cdef inline int64_t diagonal_of(uint64_t key) noexcept nogil:
    return <int64_t>((key >> NOTE_BITS) & ((1ULL << DIAGONAL_BITS) - 1)) - DIAGONAL_BIAS


cdef inline int note_of(uint64_t key) noexcept nogil:
    return key & ((1 << NOTE_BITS) - 1)


cdef inline uint64_t candidate_key(int strand, int64_t diagonal, float weight) noexcept nogil:
    return diagonal_key(strand, diagonal, Weight(value=weight).bits >> NOTE_BITS)


cdef inline float weight_of(uint64_t key) noexcept nogil:
    return Weight(bits=note_of(key) << NOTE_BITS).value


cdef inline uint64_t separation(uint64_t key, uint64_t later_key) noexcept nogil:
    """In diagonals; vast between strands."""
    return (later_key >> NOTE_BITS) - (key >> NOTE_BITS)


cdef inline uint64_t mirror_image(const Index* index, uint64_t key, int64_t length, int note) noexcept nogil:
    """The key, in the reference, of a diagonal in the index's mirror."""
    return diagonal_key(strand_of(key) ^ REVERSE, index.indexed_length - diagonal_of(key) - length, note)


cdef inline uint64_t unmirrored(const Index* index, uint64_t key, int64_t length) noexcept nogil:
    return mirror_image(index, key, length, note_of(key)) if is_mirrored(index, diagonal_of(key)) else key


cdef inline void prefetch_diagonal(const Index* index, uint64_t key, int64_t length) noexcept nogil:
    prefetch_text(index, diagonal_of(key), length)


cdef inline uint64_t sampled_row(
    uint64_t size, uint64_t number, uint64_t count, uint64_t hash
) noexcept nogil:
    """Row `number` of `count` spread evenly over `size`; over hashes, every row is taken equally often."""
    return number if count == size else (number * size + hash % size) // count
