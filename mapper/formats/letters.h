/* Looks at sixteen letters at once, through the compiler's vectors (SSE2 or NEON).
   Each function may load up to fifteen bytes past the text. */
#ifndef EPRMAP_LETTERS_H
#define EPRMAP_LETTERS_H

#include <stdint.h>
#include <string.h>

typedef signed char Letters __attribute__((vector_size(16)));
enum { LANES = sizeof(Letters) };

static inline Letters load_letters(const char *text) {
    Letters letters;
    memcpy(&letters, text, sizeof letters);
    return letters;
}

/* The first lane that a comparison marked, or LANES. */
static inline size_t first_marked(Letters marks) {
#ifdef __SSE2__
    typedef char Bytes __attribute__((vector_size(16)));
    return __builtin_ctz(__builtin_ia32_pmovmskb128((Bytes)marks) | 1 << LANES);
#else
    uint64_t halves[2];
    memcpy(halves, &marks, sizeof halves);
    return halves[0] ? __builtin_ctzll(halves[0]) / 8 : halves[1] ? 8 + __builtin_ctzll(halves[1]) / 8 : LANES;
#endif
}

static inline size_t first_line_end(Letters letters) { return first_marked((letters == '\n') | (letters == '\r')); }

/* Bytes above 127 are negative, and so below any `lowest`. */
static inline size_t first_outside(Letters letters, signed char lowest, signed char highest) {
    return first_marked((letters < lowest) | (letters > highest));
}

static inline size_t first_barred_from_name(Letters letters) {
    return first_marked((letters < '!') | (letters > '~') | (letters == '@'));
}

static inline size_t first_unusual_base(Letters letters) {
    return first_marked(~((letters == 'A') | (letters == 'C') | (letters == 'G') | (letters == 'T') | (letters == 'N')));
}

#endif
