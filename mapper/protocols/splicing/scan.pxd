"""Find a word of a few bases in a stretch of the packed text, 32 places at a time."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport load_word, trailing_zeros
from mapper.core.vector cimport Vector, append_word
from mapper.reference.bases cimport LOW_BITS, WORD_BASES


cdef enum:
    MOST_SOUGHT = 8  # bases
    MOST_SCANNED = 4096  # places at once
    MOST_WORDS = MOST_SCANNED // WORD_BASES + 1

cdef struct Sought:  # for each of its bases, a word full of it
    uint64_t bases[MOST_SOUGHT]
    uint64_t significant[MOST_SOUGHT]  # all ones, or zeros beyond its length


cdef inline Sought sought_word(uint64_t word, int length) noexcept nogil:
    cdef Sought sought
    cdef int number
    for number in range(MOST_SOUGHT):
        sought.bases[number] = LOW_BITS * (word >> 2 * number & 3)
        sought.significant[number] = -<uint64_t>(number < length)
    return sought


cdef inline uint64_t matches_in(const uint8_t* text, const Sought* sought) noexcept nogil:
    """The low bit of each of the next 32 bases at which the word starts."""
    cdef uint64_t here = load_word(text), after = load_word(text + sizeof(uint64_t))
    cdef uint64_t unlike = here ^ sought.bases[0]
    cdef int number
    for number in range(1, MOST_SOUGHT):
        unlike |= ((here >> 2 * number | after << (64 - 2 * number)) ^ sought.bases[number]) & (
            sought.significant[number]
        )
    return ~(unlike | unlike >> 1) & LOW_BITS


cdef inline int scan(
    const uint8_t* text, int64_t start, int64_t stop, Sought sought, Vector* places
) except -1 nogil:
    """Append where the word starts, among at most MOST_SCANNED places of the text."""
    cdef uint64_t matches[MOST_WORDS]
    cdef uint64_t any_match = 0
    cdef int64_t number, place, origin = start & ~3, count = (stop - origin + WORD_BASES - 1) // WORD_BASES
    for number in range(count):
        matches[number] = matches_in(text + origin // 4 + number * sizeof(uint64_t), &sought)
        any_match |= matches[number]
    if not any_match:
        return 0
    for number in range(count):
        while matches[number]:
            place = origin + number * WORD_BASES + trailing_zeros(matches[number]) // 2
            matches[number] &= matches[number] - 1
            if start <= place < stop:
                append_word(places, place)
    return 0
