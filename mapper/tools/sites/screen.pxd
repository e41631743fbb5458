"""A quick test of a tip on the packed text, which few but the true ones pass.

It sees the first 32 bases, and takes any IUPAC code for a match. Stand-ins can only make it more lenient.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport popcount, trailing_zeros, usually
from mapper.index.bits cimport low_bits
from mapper.index.text cimport bases_at
from mapper.index.view cimport Index
from mapper.reference.bases cimport WORD_BASES, differing, reverse_complement
from mapper.tools.sites.alignment cimport Pattern


cdef struct Screen:
    uint64_t word
    uint64_t known  # the low bit of each base that is compared
    uint64_t exact  # and of each that must match
    int32_t step
    int32_t max_errors
    int32_t dna_bulge
    int32_t rna_bulge


cdef inline Screen screen_for(const Pattern* pattern, int step) noexcept nogil:
    cdef Screen screen = Screen(0, 0, 0, step, pattern.max_errors, pattern.dna_bulge, pattern.rna_bulge)
    cdef int32_t position, complement = 3 if step < 0 else 0
    cdef int32_t length = pattern.head if pattern.allows_gaps else pattern.length
    for position in range(min(length, WORD_BASES - pattern.dna_bulge)):
        if popcount(pattern.codes[position]) == 1:
            screen.word |= <uint64_t>(trailing_zeros(pattern.codes[position]) ^ complement) << 2 * position
            screen.known |= 1ULL << 2 * position
    screen.exact = screen.known & low_bits(2 * min(pattern.head, <int32_t>WORD_BASES))
    return screen


cdef inline int64_t start_of(const Screen* screen, int64_t tip) noexcept nogil:
    return tip if screen.step > 0 else tip + 1 - WORD_BASES


cdef inline const uint8_t* address_of(
    const Index* index, const Screen* screen, int64_t tip
) noexcept nogil:
    """Of the word that the test reads, to prefetch it."""
    return index.text + (min(max(start_of(screen, tip), 0), <int64_t>index.length) >> 2)


cdef inline bint passes(const Index* index, const Screen* screen, int64_t tip) noexcept nogil:
    """A bulge mends only those mismatches that are not there on both sides of it."""
    cdef int64_t start = start_of(screen, tip)
    cdef uint64_t text, straight, bulged
    cdef int32_t size, least
    if not usually(0 <= start <= <int64_t>index.length - WORD_BASES):
        return True
    text = bases_at(index.text, start)
    if screen.step < 0:
        text = reverse_complement(text, WORD_BASES)
    straight = differing(text, screen.word) & screen.known
    least = popcount(straight)
    for size in range(1, screen.dna_bulge + 1):
        least = min(least, popcount(straight & differing(text >> 2 * size, screen.word)))
    for size in range(1, screen.rna_bulge + 1):
        bulged = differing(text, screen.word >> 2 * size) & screen.known >> 2 * size
        least = min(least, popcount(straight & bulged))
    return (least <= screen.max_errors) & (straight & screen.exact == 0)
