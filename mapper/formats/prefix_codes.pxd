"""Read the bits and the Huffman codes of DEFLATE (RFC 1951, 3.2)."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mapper.native.intrinsics cimport load_word


cdef enum:
    MOST_CODES = 288
    LONGEST_CODE = 15
    TABLE_BITS = 11  # longer codes are rare, and are read a bit at a time

# An entry tells what a code stands for:  value:16 | kind:4 | bits of the code:4 | those and the extra bits:8
cdef enum:
    CODE_SIZE_SHIFT = 8
    VALUE_SHIFT = 16
    IS_LITERAL = 1 << 12
    IS_END = 1 << 13
    IS_INVALID = 1 << 14
    IS_LONG = 1 << 15

cdef struct Bits:
    const uint8_t* next
    uint64_t word
    uint64_t count

cdef struct Decoder:
    uint32_t table[1 << TABLE_BITS]
    uint32_t entries[MOST_CODES]  # in the order of their codes
    uint16_t counts[LONGEST_CODE + 1]  # of the codes of each size


cdef inline void refill(Bits* bits) noexcept nogil:
    """To 56 bits or more, which any match fits in."""
    bits.word |= load_word(bits.next) << bits.count
    bits.next += (63 - bits.count) >> 3
    bits.count |= 56


cdef inline uint64_t take_bits(Bits* bits, uint64_t count) noexcept nogil:
    cdef uint64_t value = bits.word & ((1ULL << count) - 1)
    bits.word >>= count
    bits.count -= count
    return value


cdef inline Bits bits_at(const uint8_t* data, size_t position) noexcept nogil:
    cdef Bits bits = Bits(data + position // 8, 0, 0)
    refill(&bits)
    take_bits(&bits, position % 8)
    return bits


cdef inline size_t position_of(const Bits* bits, const uint8_t* data) noexcept nogil:
    return 8 * (bits.next - data) - bits.count


cdef inline uint32_t code_size(uint32_t entry) noexcept nogil:
    return entry >> CODE_SIZE_SHIFT & LONGEST_CODE


cdef inline uint32_t take_value(Bits* bits, uint32_t entry) noexcept nogil:
    return (entry >> VALUE_SHIFT) + (take_bits(bits, <uint8_t>entry) >> code_size(entry))


cdef inline bint count_codes(Decoder* decoder, const uint8_t* sizes, int count) noexcept nogil:
    """Whether they use up all strings of bits. A lone code of one bit, or none, is allowed too."""
    cdef int place, unused = 1
    memset(decoder.counts, 0, sizeof(decoder.counts))
    for place in range(count):
        decoder.counts[sizes[place]] += 1
    for place in range(1, <int>LONGEST_CODE + 1):
        unused = 2 * unused - decoder.counts[place]
    return unused == 0 or count - decoder.counts[0] == decoder.counts[1] <= 1


cdef inline void sort_entries(
    Decoder* decoder, const uint8_t* sizes, int count, const uint32_t* meanings
) noexcept nogil:
    cdef int[LONGEST_CODE + 1] starts
    cdef int symbol, size
    starts[0], starts[1] = count - decoder.counts[0], 0
    for size in range(1, <int>LONGEST_CODE):
        starts[size + 1] = starts[size] + decoder.counts[size]
    for symbol in range(count):
        size = sizes[symbol]
        decoder.entries[starts[size]] = meanings[symbol] + (size << CODE_SIZE_SHIFT) + size
        starts[size] += 1


cdef inline uint32_t next_code(uint32_t code, int size) noexcept nogil:
    """Add one to a code, which stands with its first bit lowest."""
    cdef uint32_t bit = 1 << (size - 1)
    while code & bit:
        code ^= bit
        bit >>= 1
    return code | bit


cdef inline void fill_table(Decoder* decoder, int table_bits) noexcept nogil:
    """The table doubles for each size, which repeats the shorter codes under every next bit."""
    cdef const uint32_t* entry = decoder.entries
    cdef uint32_t code = 0
    cdef int size, _place
    decoder.table[0] = IS_LONG
    for size in range(1, table_bits + 1):
        memcpy(decoder.table + (1 << (size - 1)), decoder.table, sizeof(uint32_t) << (size - 1))
        for _place in range(decoder.counts[size]):
            decoder.table[code] = entry[0]
            code = next_code(code, size)
            entry += 1


cdef inline bint make_decoder(
    Decoder* decoder, const uint8_t* sizes, int count, const uint32_t* meanings, int table_bits
) noexcept nogil:
    """`meanings` has each symbol's entry without its code. False if no code has these sizes."""
    if not count_codes(decoder, sizes, count):
        return False
    sort_entries(decoder, sizes, count, meanings)
    fill_table(decoder, table_bits)
    return True


cdef inline uint32_t long_entry(const Decoder* decoder, uint64_t word) noexcept nogil:
    cdef uint32_t rank = 0, shorter = 0  # among the codes of one size; the number of those before them
    cdef int size
    for size in range(1, <int>LONGEST_CODE + 1):
        rank = 2 * rank + (word >> (size - 1) & 1)
        if rank < decoder.counts[size]:
            return decoder.entries[shorter + rank]
        rank -= decoder.counts[size]
        shorter += decoder.counts[size]
    return IS_INVALID


cdef inline uint32_t next_entry(const Decoder* decoder, const Bits* bits, int table_bits) noexcept nogil:
    cdef uint32_t entry = decoder.table[bits.word & ((1 << table_bits) - 1)]
    return long_entry(decoder, bits.word) if entry & IS_LONG else entry
