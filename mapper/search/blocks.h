/* Compare packed bases, in blocks of four: a vector of AVX2, or else whatever the compiler makes of 128 bits. */
#ifndef EPRMAP_SEARCH_BLOCKS_H
#define EPRMAP_SEARCH_BLOCKS_H

#include "mapper/core/intrinsics.h"

#ifdef __AVX2__
#include <immintrin.h>
#define VECTOR_BLOCKS 32
#else
#define VECTOR_BLOCKS 16
#endif
#define SHIFTS_PER_LOAD 28 /* a word's 32 bases, less those of the byte that the first is in */

typedef uint64_t BlockWords __attribute__((vector_size(VECTOR_BLOCKS)));
typedef uint8_t BlockBytes __attribute__((vector_size(VECTOR_BLOCKS)));

static inline BlockWords load_blocks(const uint8_t *address) {
    BlockWords words;
    memcpy(&words, address, sizeof words);
    return words;
}

#ifdef __AVX2__
/* The two bits that a table gives for each of 32 codes, in a row. */
static inline void gather_pairs(const uint8_t *codes, __m128i table, uint8_t *out) {
    __m256i pairs = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), _mm256_loadu_si256((const __m256i *)codes));
    pairs = _mm256_madd_epi16(_mm256_maddubs_epi16(pairs, _mm256_set1_epi16(0x0401)), _mm256_set1_epi32(0x00100001));
    pairs = _mm256_shuffle_epi8(pairs, _mm256_set1_epi32(0x0C080400));
    __m128i halves = _mm_unpacklo_epi32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    _mm_storel_epi64((__m128i *)out, halves);
}

/* Pack 32 codes: the bits that any of a code's bases has, and the bits on which all its bases agree. */
static inline void pack_codes(const uint8_t *codes, uint8_t *bases, uint8_t *significant) {
    gather_pairs(codes, _mm_setr_epi8(0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3), bases);
    gather_pairs(codes, _mm_setr_epi8(0, 3, 3, 2, 3, 1, 0, 0, 3, 0, 1, 0, 2, 0, 0, 0), significant);
}
#else
/* The product has the lowest two bits of each byte in its highest byte. */
static inline uint8_t gather_pairs(uint32_t low, uint32_t high) {
    return ((low & 0x01010101) | (high & 0x01010101) << 1) * 0x01041040 >> 24;
}

static inline void pack_codes(const uint8_t *codes, uint8_t *bases, uint8_t *significant) {
    for (int block = 0; block < 8; block++) {
        uint32_t a;
        memcpy(&a, codes + 4 * block, sizeof a);
        uint32_t c = a >> 1, g = a >> 2, t = a >> 3;
        bases[block] = gather_pairs(c | t, g | t);
        significant[block] = gather_pairs((c | t) ^ (a | g), (g | t) ^ (a | c));
    }
}
#endif

/* All bits of those of a vector of the pattern's blocks that match at one of `shifts` places, from the text's base
 * `start`. There must be at least one, and at most SHIFTS_PER_LOAD. */
static inline BlockWords matched_blocks(const uint8_t *text, uint64_t start, int shifts, BlockWords wanted,
                                        BlockWords mask) {
    BlockWords bases = load_blocks(text + start / 4), next = load_blocks(text + start / 4 + 8);
    uint64_t offset = start % 4 * 2;
    bases = bases >> offset | next << 1 << (63 - offset);
    next >>= offset;
    BlockWords matched = (BlockWords)((BlockBytes)((bases ^ wanted) & mask) == 0);
    while (--shifts) {
        bases = bases >> 2 | next << 62;
        next >>= 2;
        matched |= (BlockWords)((BlockBytes)((bases ^ wanted) & mask) == 0);
    }
    return matched;
}

/* How many match at none of any number of places. */
static inline int unmatched_blocks(const uint8_t *text, uint64_t start, int shifts, const uint8_t *pattern,
                                   const uint8_t *significant) {
    BlockWords wanted = load_blocks(pattern), mask = load_blocks(significant), matched = {0};
    for (; !usually(shifts <= SHIFTS_PER_LOAD); shifts -= SHIFTS_PER_LOAD, start += SHIFTS_PER_LOAD)
        matched |= matched_blocks(text, start, SHIFTS_PER_LOAD, wanted, mask);
    matched |= matched_blocks(text, start, shifts, wanted, mask);
#ifdef __AVX2__
    return VECTOR_BLOCKS - __builtin_popcount(_mm256_movemask_epi8((__m256i)matched));
#else
    uint64_t ones = 0x0101010101010101ULL;
    return ((~matched[0] & ones) + (~matched[1] & ones)) * ones >> 56;
#endif
}

#endif
