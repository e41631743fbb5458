/* Compare 32 codes at once. A text code matches a pattern code that has all of its bits. */
#ifndef EPRMAP_COMPARE_H
#define EPRMAP_COMPARE_H

#include "mapper/native/intrinsics.h"

#ifdef __AVX2__
#include <immintrin.h>

static inline uint32_t mismatch_mask(const uint8_t *text, const uint8_t *pattern) {
    __m256i missing = _mm256_andnot_si256(_mm256_loadu_si256((const __m256i *)pattern),
                                          _mm256_loadu_si256((const __m256i *)text));
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(missing, _mm256_setzero_si256()));
}
#else
static inline uint32_t mismatch_mask(const uint8_t *text, const uint8_t *pattern) {
    const uint64_t low_bits = 0x7F7F7F7F7F7F7F7FULL, gather_top_bits = 0x0002040810204081ULL;
    uint32_t mask = 0;
    for (int offset = 0; offset < 32; offset += 8) {
        uint64_t missing = load_word(text + offset) & ~load_word(pattern + offset);
        uint64_t top_bits = (((missing & low_bits) + low_bits) | missing) & ~low_bits;
        mask |= (uint32_t)(top_bits * gather_top_bits >> 56) << offset;
    }
    return mask;
}
#endif

#endif
