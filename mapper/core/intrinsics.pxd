from libc.stdint cimport uint64_t


cdef extern from "mapper/core/intrinsics.h" nogil:
    bint usually(bint condition)
    void prefetch(const void* address)
    uint64_t load_word(const void* address)  # at any alignment
    void store_word(void* address, uint64_t word)
    void* load_shared(void** slot)
    bint share_first(void** slot, void* value)
    uint64_t multiply_high(uint64_t left, uint64_t right)
    int popcount "__builtin_popcountll"(uint64_t word)
    int trailing_zeros "__builtin_ctzll"(uint64_t word)  # of a word that is not zero
    int leading_zeros "__builtin_clzll"(uint64_t word)
    uint64_t reverse_bytes "__builtin_bswap64"(uint64_t word)
