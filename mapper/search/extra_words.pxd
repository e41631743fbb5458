from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.index.view cimport Index
from mapper.reference.extras cimport Extras
from mapper.search.seeder cimport NO_SYMBOL, Seeder


cdef enum:
    WORD_BITS = 32
    POSITION_BITS = 64 - WORD_BITS

cdef struct Word:
    uint64_t symbols  # the first in the highest bits
    int bits  # of those; or NO_SYMBOL if it matches nowhere


cdef class WordList:
    cdef Extras extras
    cdef int64_t flank  # the letters on either side of each junction
    cdef int symbol_bits
    cdef int prefix_bits
    cdef uint64_t* words  # | the symbols from a position on | position |, in the order of their prefixes
    cdef uint32_t* firsts  # the first word with each prefix, and then their number
    cdef Index packed  # for DNA, the extras as the sieve takes them
    cdef list memory


cdef class SharedWords:
    cdef object sequences_for
    cdef object lock
    cdef WordList widest

    cdef WordList covering(self, Seeder seeder, int64_t flank)


cdef inline const uint32_t* first_with(WordList words, uint64_t symbols) noexcept nogil:
    return words.firsts + (symbols >> (64 - words.prefix_bits))


cdef inline Word first_word(
    WordList words, Seeder seeder, const uint8_t* codes, int32_t length
) noexcept nogil:
    """A code that stands for several symbols ends it early."""
    cdef Word word = Word(0, 0)
    cdef int32_t position, symbol
    for position in range(min(length, WORD_BITS // words.symbol_bits)):
        symbol = seeder.symbols[codes[position]]
        if symbol < 0:
            return Word(0, NO_SYMBOL) if symbol == NO_SYMBOL else word
        word.bits += words.symbol_bits
        word.symbols |= <uint64_t>symbol << (64 - word.bits)
    return word
