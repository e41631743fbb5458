"""Up to 32 bases of either strand as one word, two bits each and the first lowest."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.core.intrinsics cimport reverse_bytes, usually
from mapper.index.bits cimport low_bits
from mapper.index.text cimport base_at, bases_at, has_ambiguous, wrapped
from mapper.index.view cimport Index


cdef extern from *:
    const uint64_t LOW_BITS "0x5555555555555555ULL"  # of each base
    const uint64_t LOW_PAIRS "0x3333333333333333ULL"
    const uint64_t LOW_NIBBLES "0x0F0F0F0F0F0F0F0FULL"

cdef enum:
    WORD_BASES = 32
    AMBIGUOUS = 1
    OUTSIDE = 2

cdef struct Bases:
    uint64_t word
    uint64_t unknown  # AMBIGUOUS or OUTSIDE, in the same places

cdef struct Strand:  # of a contig
    int64_t start
    int64_t stop
    int32_t step  # 1, or -1 for the reverse one
    bint is_circular


cdef inline uint64_t reverse_complement(uint64_t word, int length) noexcept nogil:
    word = reverse_bytes(~word)
    word = (word & LOW_NIBBLES) << 4 | (word >> 4 & LOW_NIBBLES)
    word = (word & LOW_PAIRS) << 2 | (word >> 2 & LOW_PAIRS)
    return word >> 2 * (WORD_BASES - length)


cdef inline uint64_t differing(uint64_t word, uint64_t other) noexcept nogil:
    """The low bit of each base that differs."""
    word ^= other
    return (word | word >> 1) & LOW_BITS


cdef inline Bases read_one_by_one(
    const Index* index, Strand strand, int64_t first, int length
) noexcept nogil:
    cdef Bases bases = Bases(0, 0)
    cdef int64_t position
    cdef int number, complement = 3 if strand.step < 0 else 0
    for number in range(length):
        position = first + number * strand.step
        if strand.is_circular:
            position = strand.start + wrapped(position - strand.start, strand.stop - strand.start)
        if not strand.start <= position < strand.stop:
            bases.unknown |= <uint64_t>OUTSIDE << 2 * number
        elif has_ambiguous(index, position, 1):
            bases.unknown |= <uint64_t>AMBIGUOUS << 2 * number
        else:
            bases.word |= <uint64_t>(base_at(index.text, position) ^ complement) << 2 * number
    return bases


cdef inline Bases read_bases(const Index* index, Strand strand, int64_t first, int length) noexcept nogil:
    """From the position `first` of the text, along the strand."""
    cdef int64_t start = first if strand.step > 0 else first + 1 - length
    cdef uint64_t word
    cdef bint is_inside = strand.start <= start < start + length <= strand.stop
    if not usually(is_inside) or has_ambiguous(index, start, length):
        return read_one_by_one(index, strand, first, length)
    word = bases_at(index.text, start)
    return Bases(word & low_bits(2 * length) if strand.step > 0 else reverse_complement(word, length), 0)
