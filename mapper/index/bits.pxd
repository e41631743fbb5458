"""Word operations, and arrays of numbers packed at a width of up to 56 bits."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from mapper.core.intrinsics cimport load_word, prefetch, store_word


cdef extern from "mapper/index/bits.h" nogil:
    uint64_t low_bits(int64_t count)
    uint64_t bit_plane(const uint8_t* bytes, int bit)
    void expand_pairs(const uint8_t* packed, int skipped, uint32_t table, uint8_t* out)


cdef struct Numbers:
    uint8_t* data  # with 8 spare bytes at the end
    uint64_t width


cdef inline uint64_t number_at(const Numbers* numbers, uint64_t place) noexcept nogil:
    cdef uint64_t bit = place * numbers.width
    return load_word(numbers.data + (bit >> 3)) >> (bit & 7) & ((1ULL << numbers.width) - 1)


cdef inline void set_number(const Numbers* numbers, uint64_t place, uint64_t value) noexcept nogil:
    cdef uint64_t bit = place * numbers.width
    cdef uint8_t* address = numbers.data + (bit >> 3)
    cdef uint64_t others = load_word(address) & ~(low_bits(numbers.width) << (bit & 7))
    store_word(address, others | value << (bit & 7))


cdef inline void prefetch_numbers(const Numbers* numbers, uint64_t first, uint64_t last) noexcept nogil:
    """Fetch a few neighbours. They are read as whole words, which may reach into the next cache line."""
    prefetch(numbers.data + (first * numbers.width >> 3))
    prefetch(numbers.data + (last * numbers.width >> 3) + 7)


cdef inline uint64_t scramble(uint64_t number) noexcept nogil:
    """A hash whose high bits are good. Part of the file format."""
    number *= 0x9E3779B97F4A7C15ULL
    return (number ^ number >> 32) * 0x9E3779B97F4A7C15ULL
