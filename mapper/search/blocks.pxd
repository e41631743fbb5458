"""A lower bound on a pattern's errors, straight from the packed text.

The pattern is cut into blocks of four bases. A block that matches on no diagonal of a band has an error.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport usually
from mapper.core.vector cimport Vector, reserve
from mapper.index.view cimport Index


cdef extern from "mapper/search/blocks.h" nogil:
    enum: VECTOR_BLOCKS
    void pack_codes(const uint8_t* codes, uint8_t* bases, uint8_t* significant)
    int unmatched_blocks(
        const uint8_t* text, int64_t start, int shifts, const uint8_t* pattern, const uint8_t* significant
    )

cdef enum:
    BLOCK_LENGTH = 4
    GROUP_BLOCKS = 8  # packed at once, which the padding of the codes allows
    WIDEST_VECTOR = 128  # bases; the same for every processor, so that the bound is
    NEXT_WORD = 32  # bases that are loaded beyond a vector

cdef struct PackedPattern:
    const uint8_t* bases
    const uint8_t* significant  # the bits on which all bases agree that a code matches
    int32_t block_count


cdef inline int64_t bases_loaded(int32_t length, int shifts) noexcept nogil:
    return (length + WIDEST_VECTOR - 1) // WIDEST_VECTOR * WIDEST_VECTOR + NEXT_WORD + shifts


cdef inline int pack_pattern(
    const uint8_t* codes, int32_t length, Vector* room, PackedPattern* pattern
) except -1 nogil:
    """A letter that matches nothing is taken to match all, as is the padding."""
    cdef size_t block = 0, count = (length + BLOCK_LENGTH - 1) // BLOCK_LENGTH
    cdef size_t size = (count + VECTOR_BLOCKS - 1) // VECTOR_BLOCKS * VECTOR_BLOCKS
    cdef uint8_t* bases = <uint8_t*>reserve(room, 2 * size)
    cdef uint8_t* significant = bases + size
    memset(significant + size - VECTOR_BLOCKS, 0, VECTOR_BLOCKS)
    while block < count:
        pack_codes(codes + BLOCK_LENGTH * block, bases + block, significant + block)
        block += GROUP_BLOCKS
    pattern[0] = PackedPattern(bases, significant, count)
    return 0


cdef inline int unmatched_from(
    const uint8_t* text, const PackedPattern* pattern, int64_t first, int shifts, int most
) noexcept nogil:
    """On so many diagonals from `first`. Counting stops beyond `most`."""
    cdef int unmatched = unmatched_blocks(text, first, shifts, pattern.bases, pattern.significant)
    cdef int64_t block = VECTOR_BLOCKS
    while not usually(unmatched > most or block >= pattern.block_count):
        unmatched += unmatched_blocks(
            text, first + BLOCK_LENGTH * block, shifts, pattern.bases + block, pattern.significant + block
        )
        block += VECTOR_BLOCKS
    return unmatched


cdef inline uint64_t starts_inside(const Index* index, int32_t length, int shifts) noexcept nogil:
    """From the diagonals below this, all that is loaded lies in the text."""
    return max(<int64_t>index.length + 1 - bases_loaded(length, shifts), 0)


cdef inline int least_edits(
    const Index* index, const PackedPattern* pattern, int64_t first, int shifts, int most
) noexcept nogil:
    """The text's two ends give no bound."""
    if <uint64_t>first >= starts_inside(index, BLOCK_LENGTH * pattern.block_count, shifts):
        return 0
    return unmatched_from(index.text, pattern, first, shifts, most)
