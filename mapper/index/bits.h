/* Word operations of the index that have an AVX2 or BMI2 form. */
#ifndef EPRMAP_INDEX_BITS_H
#define EPRMAP_INDEX_BITS_H

#include "mapper/core/intrinsics.h"

#ifdef __AVX2__
#include <immintrin.h>
#endif

#define EPRMAP_BYTE_ONES 0x0101010101010101ULL

/* The lowest `count` bits set, for any count below 256: none if it is negative, all from 64 on. */
static inline uint64_t low_bits(int64_t count) {
    count &= ~(count >> 63);
#ifdef __AVX2__
    return _bzhi_u64(~0ULL, count);
#else
    return ((1ULL << (count & 63)) - 1) | -(uint64_t)(count >= 64);
#endif
}

/* Bit `bit` of each of 64 bytes. */
static inline uint64_t bit_plane(const uint8_t *bytes, int bit) {
    uint64_t plane = 0;
#ifdef __AVX2__
    for (int at = 0; at < 64; at += 32) {
        __m256i vector = _mm256_loadu_si256((const __m256i *)(bytes + at));
        plane |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_slli_epi64(vector, 7 - bit)) << at;
    }
#else
    for (int at = 0; at < 64; at += 8)
        plane |= ((load_word(bytes + at) >> bit & EPRMAP_BYTE_ONES) * 0x0102040810204080ULL >> 56) << at;
#endif
    return plane;
}

/* Write 32 bytes: for each two bits after the first `skipped` (0 to 3) pairs, the byte of `table` that they number.
 * It may read 16 bytes. */
static inline void expand_pairs(const uint8_t *packed, int skipped, uint32_t table, uint8_t *out) {
#ifdef __AVX2__
    static const uint32_t fourfold[] = {0,          0x01010101, 0x02020202, 0x03030303, 0x04040404,
                                        0x05050505, 0x06060606, 0x07070707, 0x08080808};
    __m256i own = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)packed));
    own = _mm256_shuffle_epi8(own, _mm256_loadu_si256((const __m256i *)((const uint8_t *)fourfold + skipped)));
    own = _mm256_and_si256(own, _mm256_set1_epi32(0xC0300C03C0300C03 >> 8 * skipped));
    /* Each byte becomes its pair, or four times its pair; the lookup serves both. */
    own = _mm256_and_si256(_mm256_or_si256(own, _mm256_srli_epi16(own, 4)), _mm256_set1_epi8(15));
    __m128i lookup = _mm_setr_epi32(table, table >> 8, table >> 16, table >> 24);
    _mm256_storeu_si256((__m256i *)out, _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(lookup), own));
#else
    uint64_t pairs = load_word(packed) >> 2 * skipped | load_word(packed + 1) << (8 - 2 * skipped);
    for (int at = 0; at < 32; at += 8, pairs >>= 16) {
        uint64_t spread = pairs & 0xFFFF;
        spread = (spread | spread << 24) & 0x000000FF000000FFULL;
        spread = (spread | spread << 12) & 0x000F000F000F000FULL;
        spread |= spread << 6;
        uint64_t low = spread & EPRMAP_BYTE_ONES, high = spread >> 1 & EPRMAP_BYTE_ONES;
        store_word(out + at, (EPRMAP_BYTE_ONES ^ (low | high)) * (table & 255) + (low & ~high) * (table >> 8 & 255) +
                                 (high & ~low) * (table >> 16 & 255) + (low & high) * (table >> 24));
    }
#endif
}

#endif
