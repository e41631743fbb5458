/* Looks at sixteen characters at once, through the compiler's vectors (SSE2 or NEON).
   Each function may load up to fifteen bytes past the text. */
#ifndef EPRMAP_CHARACTERS_H
#define EPRMAP_CHARACTERS_H

#include <stdint.h>
#include <string.h>

typedef signed char Characters __attribute__((vector_size(16)));
enum { LANES = sizeof(Characters) };

static inline Characters load_characters(const char *text) {
    Characters characters;
    memcpy(&characters, text, sizeof characters);
    return characters;
}

/* The first lane that a comparison marked, or LANES. */
static inline size_t first_marked(Characters marks) {
#ifdef __SSE2__
    typedef char Bytes __attribute__((vector_size(16)));
    return __builtin_ctz(__builtin_ia32_pmovmskb128((Bytes)marks) | 1 << LANES);
#else
    uint64_t halves[2];
    memcpy(halves, &marks, sizeof halves);
    return halves[0] ? __builtin_ctzll(halves[0]) / 8 : halves[1] ? 8 + __builtin_ctzll(halves[1]) / 8 : LANES;
#endif
}

static inline size_t first_line_end(Characters characters) { return first_marked((characters == '\n') | (characters == '\r')); }

/* Bytes above 127 are negative, and so below any `lowest`. */
static inline size_t first_outside(Characters characters, signed char lowest, signed char highest) {
    return first_marked((characters < lowest) | (characters > highest));
}

static inline size_t first_barred_from_name(Characters characters) {
    return first_marked((characters < '!') | (characters > '~') | (characters == '@'));
}

static inline size_t first_unusual_base(Characters characters) {
    return first_marked(~((characters == 'A') | (characters == 'C') | (characters == 'G') | (characters == 'T') | (characters == 'N')));
}

#endif
