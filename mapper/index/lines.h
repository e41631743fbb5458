/* The rows of a dictionary's line (lines.pxd) as a set of bits: one vector under AVX2, or else three words. */
#ifndef EPRMAP_INDEX_LINES_H
#define EPRMAP_INDEX_LINES_H

#include "mapper/index/bits.h"

/* A plane is compared with one bit of a symbol by an exclusive or with the opposite bit. */
#ifdef __AVX2__
typedef __m256i LineBits; /* nothing, and then words 1, 0 and 2, as the line unpacks */

static const __m256i opposite_bits[4][2] = {
    {{-1, -1, -1, -1}, {-1, -1, -1, -1}}, {{0}, {-1, -1, -1, -1}}, {{-1, -1, -1, -1}, {0}}, {{0}, {0}},
};

static inline LineBits same_bit(const void *line, uint64_t symbol, int bit) {
    __m256i front = _mm256_loadu_si256((const __m256i *)line), back = _mm256_loadu_si256((const __m256i *)line + 1);
    return (bit ? _mm256_unpackhi_epi64(front, back) : _mm256_unpacklo_epi64(front, back)) ^ opposite_bits[symbol][bit];
}

static inline LineBits rows_with(const void *line, uint64_t symbol) {
    return same_bit(line, symbol, 0) & same_bit(line, symbol, 1);
}

static inline LineBits rows_below(const void *line, uint64_t symbol) {
    __m256i same_high = same_bit(line, symbol, 1);
    __m256i lower_low = ~(same_bit(line, symbol, 0) | opposite_bits[symbol][0]);
    return ~(same_high | opposite_bits[symbol][1]) | (same_high & lower_low);
}

/* The later rows are shifted out. */
static inline uint64_t count_before(LineBits bits, uint64_t offset) {
    bits = _mm256_sllv_epi64(bits, _mm256_subs_epu16(_mm256_setr_epi64x(0, 128, 64, 192), _mm256_set1_epi64x(offset)));
    return __builtin_popcountll(bits[1]) + __builtin_popcountll(bits[2]) + __builtin_popcountll(bits[3]);
}
#else
#define EPRMAP_MASK(count) ((count) <= 0 ? 0 : (count) >= 64 ? ~0ULL : (1ULL << ((count) & 63)) - 1)
#define EPRMAP_4_MASKS(from) EPRMAP_MASK(from), EPRMAP_MASK(from + 1), EPRMAP_MASK(from + 2), EPRMAP_MASK(from + 3)
#define EPRMAP_16_MASKS(from) \
    EPRMAP_4_MASKS(from), EPRMAP_4_MASKS(from + 4), EPRMAP_4_MASKS(from + 8), EPRMAP_4_MASKS(from + 12)
#define EPRMAP_64_MASKS(from) \
    EPRMAP_16_MASKS(from), EPRMAP_16_MASKS(from + 16), EPRMAP_16_MASKS(from + 32), EPRMAP_16_MASKS(from + 48)

/* low_bits for counts from -128 to 192. A load takes one instruction, where clamping the count takes four. */
static inline uint64_t low_bits_by_table(int64_t count) {
    static const uint64_t masks[] = {EPRMAP_64_MASKS(-128), EPRMAP_64_MASKS(-64), EPRMAP_64_MASKS(0),
                                     EPRMAP_64_MASKS(64), EPRMAP_64_MASKS(128), ~0ULL};
    return masks[count + 128];
}

typedef struct {
    uint64_t words[3];
} LineBits;

static inline uint64_t same_bit(const void *line, uint64_t symbol, int bit, int word) {
    return ((const uint64_t *)line)[2 + 2 * word + bit] ^ ((symbol >> bit & 1) - 1);
}

static inline LineBits rows_with(const void *line, uint64_t symbol) {
    LineBits bits;
    for (int word = 0; word < 3; word++)
        bits.words[word] = same_bit(line, symbol, 0, word) & same_bit(line, symbol, 1, word);
    return bits;
}

static inline LineBits rows_below(const void *line, uint64_t symbol) {
    LineBits bits;
    for (int word = 0; word < 3; word++) {
        uint64_t same_high = same_bit(line, symbol, 1, word);
        uint64_t lower_low = ~same_bit(line, symbol, 0, word) & -(symbol & 1);
        bits.words[word] = (~same_high & -(symbol >> 1)) | (same_high & lower_low);
    }
    return bits;
}

static inline uint64_t count_before(LineBits bits, uint64_t offset) {
    uint64_t count = 0;
    for (int word = 0; word < 3; word++)
        count += __builtin_popcountll(bits.words[word] & low_bits_by_table((int64_t)offset - 64 * word));
    return count;
}
#endif

#endif
