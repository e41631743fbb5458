"""The index does not hold the extra sequences, so their words are listed when a pattern first needs them."""

from libc.stdint cimport UINT32_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.vector cimport Vector, release, reserve, words_of
from mapper.index.bits cimport low_bits
from mapper.index.mirror cimport SPACER, has_mirror, indexed_symbol
from mapper.index.view cimport Index
from mapper.reference.extras cimport Extras
from mapper.search.seeder cimport Seeder

import threading

from mapper.core.errors import EprmapError


cdef enum:
    WORDS_PER_PREFIX = 4  # at most, on average
    FEWEST_PREFIX_BITS = 12
    MOST_PREFIX_BITS = 24
    IN_SPACER = 0xFF  # in place of a symbol
    SPARE_FLANK = 42  # letters, so that one list serves every usual number of errors


cdef inline uint8_t symbol_at(Seeder seeder, int64_t position) noexcept nogil:
    """As the index has it. Any will do for a letter that matches nothing."""
    if seeder.index.packed_text:
        return indexed_symbol(seeder.index, position)
    return max(seeder.symbols[seeder.index.letter_codes[seeder.index.text[position]]], 0)


cdef void spell(Extras extras, Seeder seeder, uint8_t* symbols) noexcept nogil:
    """The extras' text, and its mirror if the index has one."""
    cdef const uint64_t* starts = words_of(&extras.piece_starts)
    cdef int64_t position, source, last = extras.view.indexed_length - 1
    cdef size_t piece
    memset(symbols, IN_SPACER, extras.view.indexed_length)
    for piece in range(extras.piece_sources.count):
        source = words_of(&extras.piece_sources)[piece]
        for position in range(<int64_t>starts[piece], <int64_t>starts[piece + 1]):
            symbols[position] = symbol_at(seeder, source)
            if has_mirror(seeder.index):
                symbols[last - position] = symbol_at(seeder, seeder.index.indexed_length - 1 - source)
            source += 1


cdef inline void deal_words(WordList self, const uint8_t* symbols, uint64_t* words) noexcept nogil:
    """Without room for the words, count those of each prefix. With it, fill each prefix's from the end."""
    cdef uint32_t* firsts = <uint32_t*>self.firsts.data
    cdef uint64_t prefix, word = 0
    cdef int64_t position
    for position in range(<int64_t>self.extras.view.indexed_length - 1, -1, -1):
        if symbols[position] != IN_SPACER:
            word = <uint64_t>symbols[position] << (64 - self.symbol_bits) | word >> self.symbol_bits
            prefix = word >> (64 - self.prefix_bits)
            firsts[prefix] += 1 if words == NULL else -1
            if words != NULL:
                words[firsts[prefix]] = word & ~low_bits(POSITION_BITS) | position


cdef int list_words(WordList self, Seeder seeder, Vector* room) except -1 nogil:
    cdef size_t prefix, prefixes = 1 << self.prefix_bits
    cdef uint8_t* symbols = <uint8_t*>reserve(room, self.extras.view.indexed_length)
    cdef uint32_t* firsts = <uint32_t*>reserve(&self.firsts, (prefixes + 1) * sizeof(uint32_t))
    spell(self.extras, seeder, symbols)
    memset(firsts, 0, (prefixes + 1) * sizeof(uint32_t))
    deal_words(self, symbols, NULL)
    for prefix in range(prefixes):
        firsts[prefix + 1] += firsts[prefix]
    deal_words(self, symbols, <uint64_t*>reserve(&self.words, firsts[prefixes] * sizeof(uint64_t)))
    return 0


cdef class WordList:
    def __cinit__(self, Extras extras not None, Seeder seeder not None, int64_t flank):
        cdef Index* view = &extras.view
        cdef Vector symbols = Vector(NULL, 0, 0)
        if has_mirror(seeder.index):
            view.indexed_length += SPACER + view.length
        if view.indexed_length > UINT32_MAX:
            raise EprmapError(f"{seeder.stored.path}: it has too many junctions for sequences this long")
        self.extras, self.flank = extras, flank
        self.symbol_bits = int(seeder.index.symbol_count - 1).bit_length()
        prefix_bits = int(view.length // WORDS_PER_PREFIX).bit_length()
        self.prefix_bits = min(max(prefix_bits, FEWEST_PREFIX_BITS), MOST_PREFIX_BITS)
        try:
            with nogil:
                list_words(self, seeder, &symbols)
        finally:
            release(&symbols)

    def __dealloc__(self):
        release(&self.words)
        release(&self.firsts)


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
