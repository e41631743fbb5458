"""An EPR dictionary in one flat buffer: its head, its superblocks, then its lines or blocks."""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport popcount, store_word
from mapper.index.bits cimport bit_plane
from mapper.index.blocks cimport (
    SIDE_BYTES,
    SIDE_WORDS,
    Blocks,
    Place,
    block_symbol,
    count_below,
    flag_below,
    place_of,
    prefetch_block,
    prefetch_block_symbol,
    shape_blocks,
)
from mapper.index.buffers cimport address_of
from mapper.index.lines cimport (
    DNA_SYMBOLS,
    LINE_SUPERBLOCK_SHIFT,
    LINE_SYMBOLS,
    LINE_WORDS,
    Line,
    Lines,
    LineSuperblock,
    Rank,
)


cdef enum:
    HEAD_BYTES = 320  # the sentinel's row, then `first_rows`
    CACHE_LINE = 64

cdef struct Extent:
    uint64_t superblock_bytes
    uint64_t block_bytes

NO_SENTINEL = 2**64 - 1
SYMBOL_PADDING = 384  # the longest block: `fill` reads whole ones


cdef Extent measure(int symbol_count, uint64_t rows) except *:
    cdef Blocks blocks
    cdef uint64_t last, superblock_bytes
    if not 2 <= symbol_count <= MAX_SYMBOLS:
        raise ValueError(f"a dictionary has 2 to {MAX_SYMBOLS} symbols")
    if symbol_count == DNA_SYMBOLS:
        last = rows // LINE_SYMBOLS
        superblock_bytes = ((last >> LINE_SUPERBLOCK_SHIFT) + 1) * sizeof(LineSuperblock)
        return Extent(superblock_bytes, (last + 1) * sizeof(Line))
    shape_blocks(&blocks, symbol_count)
    last = rows // blocks.block_symbols
    superblock_bytes = ((last >> blocks.superblock_shift) + 1) * blocks.count_size * sizeof(uint64_t)
    superblock_bytes = (superblock_bytes + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
    return Extent(superblock_bytes, (last + 1) * blocks.block_bytes)


def dictionary_size(int symbol_count, uint64_t rows):
    """The bytes that a dictionary over so many symbols takes."""
    cdef Extent extent = measure(symbol_count, rows)
    return HEAD_BYTES + extent.superblock_bytes + extent.block_bytes


def flag_at_most(int symbol_count, uint64_t word, int symbol):
    """The paper's B_EPR of one word of packed symbols."""
    cdef Blocks blocks
    shape_blocks(&blocks, symbol_count)
    return flag_below(&blocks, word, symbol + 1)


cdef Rank rank_in_blocks(const Dictionary* dictionary, uint64_t row, uint64_t symbol) noexcept nogil:
    cdef Place place = place_of(&dictionary.blocks, row)
    cdef uint64_t below = count_below(&dictionary.blocks, &place, symbol)
    cdef uint64_t at_most = count_below(&dictionary.blocks, &place, symbol + 1)
    return Rank(dictionary.first_rows[symbol] + at_most - below, below)


cdef int symbol_in_blocks(const Dictionary* dictionary, uint64_t row) noexcept nogil:
    return block_symbol(&dictionary.blocks, row)


cdef void prefetch_in_blocks(const Dictionary* dictionary, uint64_t row, int symbol) noexcept nogil:
    if symbol == ANY_SYMBOL:
        prefetch_block(&dictionary.blocks, row)
    else:
        prefetch_block_symbol(&dictionary.blocks, row, symbol)


cdef inline void fill_line(Line* line, const uint8_t* symbols, uint64_t* at_most) noexcept nogil:
    cdef uint64_t low, high
    cdef int symbol, word
    for symbol in range(DNA_SYMBOLS):
        line.at_most[symbol] = at_most[symbol]
    for word in range(LINE_WORDS):
        low = line.planes[word].low = bit_plane(symbols + 64 * word, 0)
        high = line.planes[word].high = bit_plane(symbols + 64 * word, 1)
        at_most[0] += popcount(~(low | high))
        at_most[1] += popcount(~high)
        at_most[2] += popcount(~(low & high))
        at_most[3] += 64


cdef void fill_lines(const Lines* lines, const uint8_t* symbols, uint64_t rows) noexcept nogil:
    """The superblocks' `rows` are left counting from zero."""
    cdef uint64_t below[DNA_SYMBOLS + 1]
    cdef uint64_t at_most[DNA_SYMBOLS]
    cdef uint64_t count = rows // LINE_SYMBOLS + 1, superblock, number, first
    cdef int symbol
    memset(below, 0, sizeof(below))
    for superblock in range(((count - 1) >> LINE_SUPERBLOCK_SHIFT) + 1):
        for symbol in range(DNA_SYMBOLS):
            lines.superblocks[superblock].below[symbol] = below[symbol]
            lines.superblocks[superblock].rows[symbol] = below[symbol + 1] - below[symbol]
            at_most[symbol] = 0
        first = superblock << LINE_SUPERBLOCK_SHIFT
        for number in range(first, min(count, first + (1 << LINE_SUPERBLOCK_SHIFT))):
            fill_line(lines.lines + number, symbols + number * LINE_SYMBOLS, at_most)
        for symbol in range(DNA_SYMBOLS):
            below[symbol + 1] += at_most[symbol]


cdef void add_first_rows(const Lines* lines, uint64_t rows, const uint64_t* first_rows) noexcept nogil:
    cdef uint64_t superblock
    cdef int symbol
    for superblock in range((rows // LINE_SYMBOLS >> LINE_SUPERBLOCK_SHIFT) + 1):
        for symbol in range(DNA_SYMBOLS):
            lines.superblocks[superblock].rows[symbol] += first_rows[symbol]


cdef inline void fill_side(
    const Blocks* blocks, uint8_t* words, const uint8_t* symbols, uint64_t* seen
) noexcept nogil:
    cdef uint64_t width = blocks.width, word_symbols = blocks.word_symbols, packed, symbol, place
    cdef int word
    for word in range(SIDE_WORDS):
        packed = 0
        for place in range(word_symbols):
            symbol = symbols[word * word_symbols + place]
            packed |= symbol << (place * width)
            seen[symbol] += 1
        store_word(words + 8 * word, packed)


cdef void fill_blocks(const Blocks* blocks, const uint8_t* symbols, uint64_t rows) noexcept nogil:
    cdef uint64_t seen[MAX_SYMBOLS + 1]
    cdef uint64_t number, symbol, below
    cdef uint64_t* superblock = NULL
    cdef uint8_t* block
    memset(seen, 0, sizeof(seen))
    for number in range(rows // blocks.block_symbols + 1):
        if number & ((1ULL << blocks.superblock_shift) - 1) == 0:
            superblock = blocks.superblocks + (number >> blocks.superblock_shift) * blocks.count_size
            superblock[0] = 0
            for symbol in range(1, blocks.count_size):
                superblock[symbol] = superblock[symbol - 1] + seen[symbol - 1]
        block = blocks.blocks + number * blocks.block_bytes
        fill_side(blocks, block, symbols, seen)
        below = 0
        for symbol in range(blocks.count_size):
            (<uint16_t*>(block + SIDE_BYTES))[symbol] = below - superblock[symbol]
            below += seen[symbol]
        fill_side(blocks, block + blocks.block_bytes - SIDE_BYTES, symbols + blocks.block_symbols // 2, seen)
        symbols += blocks.block_symbols


cdef class RankDictionary:
    """A dictionary of up to `capacity` rows in `storage`, which is either filled already or all zeros."""

    def __cinit__(self, int symbol_count, uint64_t capacity, storage):
        cdef Extent extent = measure(symbol_count, capacity)
        self.storage = memoryview(storage)
        cdef uint8_t* head = address_of(self.storage, dictionary_size(symbol_count, capacity))
        cdef uint8_t* superblocks = head + HEAD_BYTES
        self.symbol_count = symbol_count
        self.capacity = capacity
        self.head = <uint64_t*>head
        self.view.sentinel_row = self.head[0]
        self.view.first_rows = self.head + 1
        if symbol_count == DNA_SYMBOLS:
            self.view.lines.superblocks = <LineSuperblock*>superblocks
            self.view.lines.lines = <Line*>(superblocks + extent.superblock_bytes)
        else:
            shape_blocks(&self.view.blocks, symbol_count)
            self.view.blocks.superblocks = <uint64_t*>superblocks
            self.view.blocks.blocks = superblocks + extent.superblock_bytes
            self.view.block_rank = rank_in_blocks
            self.view.block_symbol = symbol_in_blocks
            self.view.block_prefetch = prefetch_in_blocks

    @property
    def rows(self):
        return self.view.first_rows[self.symbol_count]

    @property
    def sentinel_row(self):
        return self.view.sentinel_row

    def fill(self, symbols, uint64_t rows, uint64_t sentinel_row):
        """Index `rows` valid symbols, a byte each, after which come SYMBOL_PADDING zeros."""
        cdef const uint8_t* start = address_of(symbols, rows + SYMBOL_PADDING)
        if rows > self.capacity or self.storage.readonly:
            raise ValueError("the dictionary has no room for these symbols")
        with nogil:
            self.fill_from(start, rows, sentinel_row)

    cdef void fill_from(self, const uint8_t* symbols, uint64_t rows, uint64_t sentinel_row) noexcept nogil:
        cdef int symbol
        self.head[0] = self.view.sentinel_row = sentinel_row
        if has_lines(&self.view):
            fill_lines(&self.view.lines, symbols, rows)
        else:
            fill_blocks(&self.view.blocks, symbols, rows)
        for symbol in range(self.symbol_count):
            self.head[1 + symbol] = rank_at(&self.view, rows, symbol).below
        self.head[1 + self.symbol_count] = rows
        if has_lines(&self.view):
            add_first_rows(&self.view.lines, rows, self.view.first_rows)
