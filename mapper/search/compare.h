/* Compare 32 codes at once. A text code matches a pattern code that has all of its bits.
 * mismatch_mask has a bit for each code that does not match. */
#ifndef EPRMAP_COMPARE_H
#define EPRMAP_COMPARE_H

#include "mapper/core/intrinsics.h"

#ifdef __AVX2__
#include <immintrin.h>

static inline uint32_t mismatch_mask(const uint8_t *text, const uint8_t *pattern) {
    __m256i missing = _mm256_andnot_si256(_mm256_loadu_si256((const __m256i *)pattern),
                                          _mm256_loadu_si256((const __m256i *)text));
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(missing, _mm256_setzero_si256()));
}
#elif defined(__aarch64__)
#include <arm_neon.h>

/* A bit for each of 32 bytes, which are 0 or 255. */
static inline uint32_t gather_flags(uint8x16_t low, uint8x16_t high) {
    uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201ULL));
    uint8x16_t sums = vpaddq_u8(low & bits, high & bits);
    sums = vpaddq_u8(sums, sums);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(sums, sums)), 0);
}

static inline uint8x16_t mismatch_flags(const uint8_t *text, const uint8_t *pattern) {
    return vtstq_u8(vld1q_u8(text), ~vld1q_u8(pattern));
}

static inline uint32_t mismatch_mask(const uint8_t *text, const uint8_t *pattern) {
    return gather_flags(mismatch_flags(text, pattern), mismatch_flags(text + 16, pattern + 16));
}
#else
#define EPRMAP_TOP_BITS 0x8080808080808080ULL

/* Sets the top bit of each byte that is not zero. */
static inline uint64_t flag_filled(uint64_t bytes) {
    return ((bytes & ~EPRMAP_TOP_BITS) + ~EPRMAP_TOP_BITS) | bytes;
}

static inline uint32_t gather_top_bits(uint64_t bytes) {
    return (bytes & EPRMAP_TOP_BITS) * 0x0002040810204081ULL >> 56;
}

static inline uint32_t mismatch_mask(const uint8_t *text, const uint8_t *pattern) {
    uint32_t mask = 0;
    for (int offset = 0; offset < 32; offset += 8)
        mask |= gather_top_bits(flag_filled(load_word(text + offset) & ~load_word(pattern + offset))) << offset;
    return mask;
}
#endif

#endif
