"""The index does not hold the extra sequences, so their words are listed when a pattern first needs them."""

from libc.stdint cimport UINT32_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.vector cimport words_of
from mapper.index.bits cimport low_bits
from mapper.index.buffers cimport address_of
from mapper.index.mirror cimport SPACER, has_mirror, indexed_symbol
from mapper.index.text cimport base_at
from mapper.index.view cimport Index
from mapper.reference.extras cimport Extras
from mapper.search.seeder cimport Seeder

import threading

from mapper.core.errors import EprmapError
from mapper.index.pages import allocate


cdef enum:
    WORDS_PER_PREFIX = 4  # at most, on average
    FEWEST_PREFIX_BITS = 12
    MOST_PREFIX_BITS = 24
    PADDING = 64  # bytes
    IN_SPACER = 0xFF  # in place of a symbol
    SPARE_FLANK = 42  # letters, so that one list serves every usual number of errors


cdef inline uint8_t symbol_at(Seeder seeder, int64_t position) noexcept nogil:
    """As the index has it. Any will do for a letter that matches nothing."""
    if seeder.index.packed_text:
        return indexed_symbol(seeder.index, position)
    return max(seeder.symbols[seeder.index.letter_codes[seeder.index.text[position]]], 0)


cdef void spell(WordList self, Seeder seeder, uint8_t* symbols) noexcept nogil:
    """The extras' text, and its mirror if the index has one. DNA is packed too."""
    cdef const uint64_t* starts = words_of(&self.extras.piece_starts)
    cdef uint8_t* packed = <uint8_t*>self.packed.text
    cdef int64_t position, source, last = self.packed.indexed_length - 1
    cdef size_t piece
    memset(symbols, IN_SPACER, self.packed.indexed_length)
    for piece in range(self.extras.piece_sources.count):
        source = words_of(&self.extras.piece_sources)[piece]
        for position in range(<int64_t>starts[piece], <int64_t>starts[piece + 1]):
            symbols[position] = symbol_at(seeder, source)
            if has_mirror(seeder.index):
                symbols[last - position] = symbol_at(seeder, seeder.index.indexed_length - 1 - source)
            if self.packed.packed_text:
                packed[position >> 2] |= base_at(seeder.index.text, source) << 2 * (position & 3)
            source += 1


cdef inline void deal_words(WordList self, const uint8_t* symbols, bint only_counts) noexcept nogil:
    """Count the words of each prefix; or fill its room, from the end."""
    cdef uint64_t prefix, word = 0
    cdef int64_t position
    for position in range(<int64_t>self.packed.indexed_length - 1, -1, -1):
        if symbols[position] != IN_SPACER:
            word = <uint64_t>symbols[position] << (64 - self.symbol_bits) | word >> self.symbol_bits
            prefix = word >> (64 - self.prefix_bits)
            self.firsts[prefix] += 1 if only_counts else -1
            if not only_counts:
                self.words[self.firsts[prefix]] = word & ~low_bits(POSITION_BITS) | position


cdef void list_words(WordList self, Seeder seeder, uint8_t* symbols) noexcept nogil:
    cdef size_t prefix
    spell(self, seeder, symbols)
    deal_words(self, symbols, True)
    for prefix in range(<size_t>1 << self.prefix_bits):
        self.firsts[prefix + 1] += self.firsts[prefix]
    deal_words(self, symbols, False)


cdef uint8_t* add_memory(WordList self, size_t size) except NULL:
    self.memory.append(allocate(size + PADDING))
    return address_of(self.memory[len(self.memory) - 1], size)


cdef class WordList:
    def __cinit__(self, Extras extras not None, Seeder seeder not None, int64_t flank):
        cdef Index* view = &extras.view
        if has_mirror(seeder.index):
            view.indexed_length += SPACER + view.length
        if view.indexed_length > UINT32_MAX:
            raise EprmapError(f"{seeder.stored.path}: it has too many junctions for sequences this long")
        self.extras, self.flank, self.memory = extras, flank, []
        self.symbol_bits = int(seeder.index.symbol_count - 1).bit_length()
        prefix_bits = int(view.length // WORDS_PER_PREFIX).bit_length()
        self.prefix_bits = min(max(prefix_bits, FEWEST_PREFIX_BITS), MOST_PREFIX_BITS)
        self.packed = view[0]
        self.packed.packed_text = seeder.index.packed_text
        self.packed.text = add_memory(self, view.length // 4)
        self.firsts = <uint32_t*>add_memory(self, ((1 << self.prefix_bits) + 1) * sizeof(uint32_t))
        self.words = <uint64_t*>add_memory(self, view.indexed_length * sizeof(uint64_t))
        cdef uint8_t* symbols = add_memory(self, view.indexed_length)
        with nogil:
            list_words(self, seeder, symbols)
        self.memory.pop()


cdef class SharedWords:
    """One list for all threads. `sequences_for` gives the extra sequences with flanks of some length."""

    def __cinit__(self, sequences_for):
        self.sequences_for, self.lock = sequences_for, threading.Lock()

    cdef WordList covering(self, Seeder seeder, int64_t flank):
        with self.lock:
            if self.widest is None or self.widest.flank < flank:
                flank += max(flank // 8, SPARE_FLANK)
                self.widest = WordList(Extras(seeder.stored, self.sequences_for(flank)), seeder, flank)
            return self.widest
