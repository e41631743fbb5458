"""The EPR dictionary for any 2 to 32 symbols, on the packed BWT.

    | word, word, word | symbols < 0, < 1, ..., < symbol_count | word, word, word |
                         16 bits each, from the superblock to the middle of the block

With the counts in the middle, a rank reads three words on one side of them.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from mapper.core.intrinsics cimport load_word, multiply_high, popcount, prefetch
from mapper.index.bits cimport low_bits


cdef enum:
    SIDE_WORDS = 3
    SIDE_BYTES = 24

cdef struct Blocks:
    uint8_t* blocks
    uint64_t* superblocks  # each `count_size` numbers: the symbols below 0, below 1 ... before it
    uint64_t count_size  # symbol_count + 1
    uint64_t width  # bits in a symbol
    uint64_t word_symbols  # an even number
    uint64_t block_symbols
    uint64_t block_reciprocal  # 2^64 / block_symbols, rounded up
    uint64_t block_bytes
    uint64_t superblock_shift
    uint64_t even_ones  # the lowest bit of each even symbol

cdef struct Place:
    uint64_t leftward  # all ones if the row is left of the middle, else zero
    int64_t offset  # in its side
    const uint8_t* words  # of that side
    const uint16_t* counts
    const uint64_t* superblock


cdef inline void shape_blocks(Blocks* blocks, int symbol_count) noexcept nogil:
    cdef uint64_t place
    blocks.count_size = symbol_count + 1
    blocks.width = 1
    while 1 << blocks.width < symbol_count:
        blocks.width += 1
    blocks.word_symbols = 32 // blocks.width * 2
    blocks.block_symbols = 2 * SIDE_WORDS * blocks.word_symbols
    blocks.block_reciprocal = ~0ULL // blocks.block_symbols + 1
    blocks.block_bytes = 2 * SIDE_BYTES + blocks.count_size * sizeof(uint16_t)
    blocks.superblock_shift = 0
    while blocks.block_symbols << (blocks.superblock_shift + 1) <= 0xFFFF:
        blocks.superblock_shift += 1
    blocks.even_ones = 0
    for place in range(0, blocks.word_symbols, 2):
        blocks.even_ones |= 1ULL << (place * blocks.width)


cdef inline uint64_t flag_below(const Blocks* blocks, uint64_t word, uint64_t limit) noexcept nogil:
    """The paper's in-block step: set the lowest bit of every symbol that is less than `limit`.

    Every other symbol is subtracted from the rank bitmask, which holds limit - 1 under a guard bit.
    The guard survives exactly where the symbol is at most limit - 1.
    """
    cdef uint64_t guards = blocks.even_ones << blocks.width
    cdef uint64_t even_symbols = guards - blocks.even_ones
    cdef uint64_t rank_bitmask = even_symbols + limit * blocks.even_ones
    cdef uint64_t even = (rank_bitmask - (word & even_symbols)) & guards
    cdef uint64_t odd = (rank_bitmask - (word >> blocks.width & even_symbols)) & guards
    return even >> blocks.width | odd


cdef inline Place place_of(const Blocks* blocks, uint64_t row) noexcept nogil:
    cdef uint64_t number = multiply_high(row, blocks.block_reciprocal)
    cdef const uint8_t* block = blocks.blocks + number * blocks.block_bytes
    cdef uint64_t half = blocks.block_symbols >> 1
    cdef int64_t from_middle = row - number * blocks.block_symbols - half
    cdef Place place
    place.leftward = from_middle >> 63
    place.offset = from_middle + (half & place.leftward)
    place.words = block + ((blocks.block_bytes - SIDE_BYTES) & ~place.leftward)
    place.counts = <const uint16_t*>(block + SIDE_BYTES)
    place.superblock = blocks.superblocks + (number >> blocks.superblock_shift) * blocks.count_size
    return place


cdef inline uint64_t count_below(const Blocks* blocks, const Place* place, uint64_t limit) noexcept nogil:
    """Prefix-Occ(limit - 1): the symbols before the place that are less than `limit`."""
    cdef uint64_t count = 0, between
    cdef int word
    for word in range(SIDE_WORDS):
        between = low_bits((place.offset - word * blocks.word_symbols) * blocks.width) ^ place.leftward
        count += popcount(flag_below(blocks, load_word(place.words + 8 * word), limit) & between)
    return place.superblock[limit] + place.counts[limit] + ((count ^ place.leftward) - place.leftward)


cdef inline int block_symbol(const Blocks* blocks, uint64_t row) noexcept nogil:
    cdef Place place = place_of(blocks, row)
    cdef unsigned offset = place.offset, word_symbols = blocks.word_symbols
    cdef uint64_t word = load_word(place.words + 8 * (offset // word_symbols))
    return word >> (offset % word_symbols * blocks.width) & low_bits(blocks.width)


cdef inline void prefetch_block(const Blocks* blocks, uint64_t row) noexcept nogil:
    """Fetch the row's side and all the counts: up to 90 bytes in a row."""
    cdef Place place = place_of(blocks, row)
    cdef const uint8_t* first = <const uint8_t*>place.counts - (SIDE_BYTES & place.leftward)
    cdef uint64_t size = blocks.block_bytes - SIDE_BYTES
    prefetch(first)
    prefetch(first + (size >> 1))
    prefetch(first + size - 1)


cdef inline void prefetch_block_symbol(const Blocks* blocks, uint64_t row, int symbol) noexcept nogil:
    """Fetch only what the rank of one symbol reads."""
    cdef Place place = place_of(blocks, row)
    prefetch(place.words)
    prefetch(place.words + SIDE_BYTES - 1)
    prefetch(place.counts + symbol + (1 & place.leftward))
    prefetch(place.superblock + symbol)
