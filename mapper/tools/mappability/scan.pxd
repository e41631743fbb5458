"""Which of many words of bases are within some mismatches of one, in loops that compilers vectorise."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapper.core.intrinsics cimport trailing_zeros
from mapper.index.bits cimport bit_plane, low_bits
from mapper.reference.bases cimport LOW_BITS, LOW_NIBBLES, LOW_PAIRS


cdef enum:
    GROUP = 64  # words

cdef struct Group:  # the low and the high bits of the bases, each in half a word
    uint32_t lows[GROUP]
    uint32_t highs[GROUP]


cdef inline size_t scanned_bytes(size_t count) noexcept nogil:
    return (count // GROUP + 1) * sizeof(Group)


cdef inline uint32_t low_plane(uint64_t word) noexcept nogil:
    word &= LOW_BITS
    return word | word >> 31


cdef inline void put_word(Group* groups, size_t number, uint64_t word) noexcept nogil:
    groups[number // GROUP].lows[number % GROUP] = low_plane(word)
    groups[number // GROUP].highs[number % GROUP] = low_plane(word >> 1)


cdef inline int count_bits(uint32_t bits) noexcept nogil:
    """AVX2 has no instruction for it."""
    bits -= bits >> 1 & <uint32_t>LOW_BITS
    bits = (bits & <uint32_t>LOW_PAIRS) + (bits >> 2 & <uint32_t>LOW_PAIRS)
    return ((bits + (bits >> 4)) & <uint32_t>LOW_NIBBLES) * 0x01010101U >> 24


cdef inline uint64_t near_in(const Group* group, uint32_t low, uint32_t high, int most) noexcept nogil:
    cdef uint8_t is_near[GROUP]
    cdef int number
    for number in range(GROUP):
        is_near[number] = count_bits((group.lows[number] ^ low) | (group.highs[number] ^ high)) <= most
    return bit_plane(is_near, 0)


cdef inline size_t scan(
    const Group* groups, size_t count, uint64_t own, int most, uint32_t* near
) noexcept nogil:
    """List the numbers of the words with at most so many mismatches, and return how many they are."""
    cdef uint32_t low = low_plane(own), high = low_plane(own >> 1)
    cdef size_t first = 0, found = 0
    cdef uint64_t bits
    while first < count:
        bits = near_in(&groups[first // GROUP], low, high, most) & low_bits(min(count - first, <size_t>GROUP))
        while bits:
            near[found] = first + trailing_zeros(bits)
            found += 1
            bits &= bits - 1
        first += GROUP
    return found
