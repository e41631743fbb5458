/* Vectors of scores, in 16 bits (Lanes) and in 8 (Bytes): AVX2, or else whatever the compiler makes of 128 bits
 * (SSE2, NEON). A comparison sets all bits of the lanes where it holds. */
#ifndef EPRMAP_LANES_H
#define EPRMAP_LANES_H

#include <stdint.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h>
#define LANE_COUNT 16
#else
#define LANE_COUNT 8
#endif
#define BYTE_COUNT (2 * LANE_COUNT)

typedef int16_t Lanes __attribute__((vector_size(BYTE_COUNT)));
typedef int8_t Bytes __attribute__((vector_size(BYTE_COUNT)));

static inline Lanes lanes_load(const int16_t *address) {
    Lanes lanes;
    memcpy(&lanes, address, sizeof lanes);
    return lanes;
}
static inline void lanes_store(int16_t *address, Lanes lanes) { memcpy(address, &lanes, sizeof lanes); }
static inline Lanes lanes_all(int16_t value) { return (Lanes){0} + value; }
static inline Lanes lanes_add(Lanes left, Lanes right) { return left + right; }
static inline Lanes lanes_subtract(Lanes left, Lanes right) { return left - right; }

/* `values` where `text` has a bit that `pattern` lacks, and zero elsewhere. */
static inline Lanes lanes_where_mismatched(Lanes text, Lanes pattern, Lanes values) {
    return values & ~((text & ~pattern) == 0);
}

/* `chosen` where the text's code has its top bit or the pattern's has none, and `others` elsewhere. */
static inline Lanes lanes_where_ambiguous(Lanes text, Lanes pattern, Lanes chosen, Lanes others) {
    return others ^ ((chosen ^ others) & ((text > 127) | (pattern == 0)));
}

/* `values` in the lanes from `first` up to `stop`, and zero in the others. */
static inline Lanes lanes_within(Lanes values, int16_t first, int16_t stop) {
    static const int16_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return values & (lanes_load(numbers) >= first) & (lanes_load(numbers) < stop);
}

static inline Bytes bytes_load(const void *address) {
    Bytes bytes;
    memcpy(&bytes, address, sizeof bytes);
    return bytes;
}
static inline Bytes bytes_all(int8_t value) { return (Bytes){0} + value; }
static inline Bytes bytes_add(Bytes left, Bytes right) { return left + right; }
static inline Bytes bytes_subtract(Bytes left, Bytes right) { return left - right; }

/* `chosen` where `pattern` has all the bits of `text`, and `others` elsewhere. */
static inline Bytes bytes_where_matched(Bytes text, Bytes pattern, Bytes chosen, Bytes others) {
    return others ^ ((chosen ^ others) & ((text & ~pattern) == 0));
}

#ifdef __AVX2__
static inline Lanes lanes_min(Lanes left, Lanes right) { return (Lanes)_mm256_min_epi16((__m256i)left, (__m256i)right); }
static inline Bytes bytes_max(Bytes left, Bytes right) { return (Bytes)_mm256_max_epi8((__m256i)left, (__m256i)right); }
static inline Bytes bytes_min(Bytes left, Bytes right) { return (Bytes)_mm256_min_epi8((__m256i)left, (__m256i)right); }

/* A bit for each byte that is greater on the left. */
static inline uint32_t bytes_greater(Bytes left, Bytes right) { return _mm256_movemask_epi8((__m256i)(left > right)); }

/* A bit for each lane that is equal. */
static inline uint32_t lanes_equal(Lanes left, Lanes right) {
    __m256i equal = (__m256i)(left == right);
    return _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(equal), _mm256_extracti128_si256(equal, 1)));
}

static inline Lanes lanes_widen(const uint8_t *codes) {
    return (Lanes)_mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)codes));
}

static inline Lanes lanes_max(Lanes left, Lanes right) {
    return (Lanes)_mm256_max_epi16((__m256i)left, (__m256i)right);
}

/* Every lane moved down by one, the first lane of `next` coming last. */
static inline Lanes lanes_shift_down(Lanes lanes, Lanes next) {
    __m256i middle = _mm256_permute2x128_si256((__m256i)lanes, (__m256i)next, 0x21);
    return (Lanes)_mm256_alignr_epi8(middle, (__m256i)lanes, 2);
}

static inline __m256i last_of_each_half(Lanes lanes) {
    return _mm256_shuffle_epi8((__m256i)lanes, _mm256_set1_epi16(0x0F0E));
}

static inline Lanes lanes_all_last(Lanes lanes) {
    __m256i last = last_of_each_half(lanes);
    return (Lanes)_mm256_permute2x128_si256(last, last, 0x11);
}

/* For lanes that are not negative. */
static inline Lanes lanes_running_max(Lanes lanes) {
    lanes = lanes_max(lanes, (Lanes)_mm256_slli_si256((__m256i)lanes, 2));
    lanes = lanes_max(lanes, (Lanes)_mm256_slli_si256((__m256i)lanes, 4));
    lanes = lanes_max(lanes, (Lanes)_mm256_slli_si256((__m256i)lanes, 8));
    __m256i last = last_of_each_half(lanes);
    return lanes_max(lanes, (Lanes)_mm256_permute2x128_si256(last, last, 0x08));
}

static inline Lanes lanes_running_sum(Lanes lanes) {
    lanes += (Lanes)_mm256_slli_si256((__m256i)lanes, 2);
    lanes += (Lanes)_mm256_slli_si256((__m256i)lanes, 4);
    lanes += (Lanes)_mm256_slli_si256((__m256i)lanes, 8);
    __m256i last = last_of_each_half(lanes);
    return lanes + (Lanes)_mm256_permute2x128_si256(last, last, 0x08);
}
#else
#ifdef __clang__
#define LANES_SHUFFLE(left, right, ...) __builtin_shufflevector(left, right, __VA_ARGS__)
#else
#define LANES_SHUFFLE(left, right, ...) __builtin_shuffle(left, right, (Lanes){__VA_ARGS__})
#endif

typedef uint64_t LaneWords __attribute__((vector_size(BYTE_COUNT)));

static inline Lanes lanes_min(Lanes left, Lanes right) { return left ^ ((left ^ right) & (left > right)); }
static inline Bytes bytes_max(Bytes left, Bytes right) { return right ^ ((left ^ right) & (left > right)); }
static inline Bytes bytes_min(Bytes left, Bytes right) { return left ^ ((left ^ right) & (left > right)); }

/* In these two, a product gathers the lowest bit of each lane at the top of its word. */
static inline uint32_t bytes_greater(Bytes left, Bytes right) {
    LaneWords flags = (LaneWords)((left > right) & 1);
    return flags[0] * 0x0102040810204080ULL >> 56 | flags[1] * 0x0102040810204080ULL >> 56 << 8;
}

static inline uint32_t lanes_equal(Lanes left, Lanes right) {
    LaneWords flags = (LaneWords)((left == right) & 1);
    return flags[0] * 0x1000200040008000ULL >> 60 | flags[1] * 0x1000200040008000ULL >> 60 << 4;
}

static inline Lanes lanes_widen(const uint8_t *codes) {
    int16_t wide[LANE_COUNT];
    for (int lane = 0; lane < LANE_COUNT; lane++) wide[lane] = codes[lane];
    return lanes_load(wide);
}

static inline Lanes lanes_max(Lanes left, Lanes right) {
    Lanes greater = left > right;
    return (left & greater) | (right & ~greater);
}

static inline Lanes lanes_shift_down(Lanes lanes, Lanes next) {
    Lanes zero = {0};
    return LANES_SHUFFLE(lanes, zero, 1, 2, 3, 4, 5, 6, 7, 8) |
           LANES_SHUFFLE(zero, next, 1, 2, 3, 4, 5, 6, 7, 8);
}

static inline Lanes lanes_all_last(Lanes lanes) { return lanes_all(lanes[LANE_COUNT - 1]); }

static inline Lanes lanes_running_max(Lanes lanes) {
    Lanes zero = {0};
    lanes = lanes_max(lanes, LANES_SHUFFLE(zero, lanes, 7, 8, 9, 10, 11, 12, 13, 14));
    lanes = lanes_max(lanes, LANES_SHUFFLE(zero, lanes, 6, 7, 8, 9, 10, 11, 12, 13));
    return lanes_max(lanes, LANES_SHUFFLE(zero, lanes, 4, 5, 6, 7, 8, 9, 10, 11));
}

static inline Lanes lanes_running_sum(Lanes lanes) {
    Lanes zero = {0};
    lanes += LANES_SHUFFLE(zero, lanes, 7, 8, 9, 10, 11, 12, 13, 14);
    lanes += LANES_SHUFFLE(zero, lanes, 6, 7, 8, 9, 10, 11, 12, 13);
    return lanes + LANES_SHUFFLE(zero, lanes, 4, 5, 6, 7, 8, 9, 10, 11);
}
#endif

#endif
