/* Operations on a lane of 32 characters or qualities. Each reads, and writes, a whole lane. */
#ifndef EPRMAP_SEQUENCE_H
#define EPRMAP_SEQUENCE_H

#include <stdint.h>

#define LANE 32

/* A table has an entry for each value of a character's low five bits: '@', 'A' ... '_'. */

#ifdef __AVX2__
#include <immintrin.h>

static inline __m256i load_lane(const char *from) { return _mm256_loadu_si256((const __m256i *)from); }

static inline __m256i look_up_lane(const char *table, __m256i characters) {
    __m256i low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)table));
    __m256i high = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(table + 16)));
    return _mm256_blendv_epi8(_mm256_shuffle_epi8(low, characters), _mm256_shuffle_epi8(high, characters),
                              _mm256_slli_epi16(characters, 3));
}

static inline void translate_lane(char *to, const char *from, const char *table) {
    _mm256_storeu_si256((__m256i *)to, look_up_lane(table, load_lane(from)));
}

static inline void reverse_lane(char *to, const char *from) {
    __m256i order = _mm256_broadcastsi128_si256(_mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
    _mm256_storeu_si256((__m256i *)to, _mm256_permute4x64_epi64(_mm256_shuffle_epi8(load_lane(from), order), 0x4E));
}

static inline void pack_lane(char *to, const char *from, const char *table) {
    __m256i pairs = _mm256_maddubs_epi16(look_up_lane(table, load_lane(from)), _mm256_set1_epi16(0x0110));
    _mm_storeu_si128((__m128i *)to,
                     _mm_packus_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1)));
}

static inline uint32_t lane_differences(const char *plain, const char *translated, const char *table) {
    __m256i same = _mm256_cmpeq_epi8(load_lane(plain), look_up_lane(table, load_lane(translated)));
    return ~(uint32_t)_mm256_movemask_epi8(same);
}

#else

static inline void translate_lane(char *to, const char *from, const char *table) {
    for (int i = 0; i < LANE; i++) to[i] = table[from[i] & 31];
}

static inline void reverse_lane(char *restrict to, const char *restrict from) {
    for (int i = 0; i < LANE; i++) to[i] = from[LANE - 1 - i];
}

static inline void pack_lane(char *to, const char *from, const char *table) {
    for (int i = 0; i < LANE / 2; i++) to[i] = (char)(table[from[2 * i] & 31] << 4 | table[from[2 * i + 1] & 31]);
}

static inline uint32_t lane_differences(const char *plain, const char *translated, const char *table) {
    uint32_t differences = 0;
    for (int i = 0; i < LANE; i++) differences |= (uint32_t)(plain[i] != table[translated[i] & 31]) << i;
    return differences;
}

#endif

/* Compilers vectorise these two as they stand. */

static inline void subtract_lane(char *restrict to, const char *restrict from, char amount) {
    for (int i = 0; i < LANE; i++) to[i] = (char)(from[i] - amount);
}

static inline uint32_t sum_lane(const char *from, uint8_t count, uint8_t least, uint8_t zero) {
    uint16_t sum = 0;
    for (uint8_t i = 0; i < LANE; i++) {
        uint8_t value = (uint8_t)(from[i] - zero);
        sum += (uint8_t)(value & -((i < count) & (value >= least)));
    }
    return sum;
}

#endif
