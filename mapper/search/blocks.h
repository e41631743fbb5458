/* Compare packed bases, in blocks of four: a vector of AVX2, or else whatever the compiler makes of 128 bits. */
#ifndef EPRMAP_SEARCH_BLOCKS_H
#define EPRMAP_SEARCH_BLOCKS_H

#include <stdint.h>
#include <string.h>

#ifdef __AVX2__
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

/* How many of a vector of the pattern's blocks match at none of `shifts` places, from the text's base `start`. */
static inline int unmatched_blocks(const uint8_t *text, uint64_t start, int shifts, const uint8_t *pattern,
                                   const uint8_t *significant) {
    BlockWords wanted = load_blocks(pattern), mask = load_blocks(significant), matched = {0};
    for (; shifts > 0; shifts -= SHIFTS_PER_LOAD, start += SHIFTS_PER_LOAD) {
        BlockWords bases = load_blocks(text + start / 4), next = load_blocks(text + start / 4 + 8);
        int offset = start % 4 * 2;
        bases = bases >> offset | next << 1 << (63 - offset);
        next >>= offset;
        for (int left = shifts < SHIFTS_PER_LOAD ? shifts : SHIFTS_PER_LOAD; left; left--) {
            matched |= (BlockWords)((BlockBytes)((bases ^ wanted) & mask) == 0);
            bases = bases >> 2 | next << 62;
            next >>= 2;
        }
    }
    uint64_t ones = 0x0101010101010101ULL, counts = 0;
    for (int word = 0; word < VECTOR_BLOCKS / 8; word++) counts += ~matched[word] & ones;
    return counts * ones >> 56;
}

#endif
