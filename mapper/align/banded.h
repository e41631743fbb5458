/* Vectors of 16-bit scores: AVX2, or else whatever the compiler makes of 128 bits (SSE2, NEON). */
#ifndef EPRMAP_BANDED_H
#define EPRMAP_BANDED_H

#include <stdint.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h>
#define LANE_COUNT 16
#else
#define LANE_COUNT 8
#endif

typedef int16_t Lanes __attribute__((vector_size(2 * LANE_COUNT)));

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

#ifdef __AVX2__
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
#else
#ifdef __clang__
#define LANES_SHUFFLE(left, right, ...) __builtin_shufflevector(left, right, __VA_ARGS__)
#else
#define LANES_SHUFFLE(left, right, ...) __builtin_shuffle(left, right, (Lanes){__VA_ARGS__})
#endif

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
#endif

#endif
