"""Huffman codes as DEFLATE wants them (RFC 1951, 3.2.2), with a code for every symbol."""

from libc.stdint cimport uint32_t, uint64_t

from mapper.native.sorting cimport insertion_sort


cdef enum:
    MOST_SYMBOLS = 286
    LONGEST_CODE = 14  # four codes and seven waiting bits fit a word
    SYMBOL_BITS = 16

cdef struct Code:
    uint32_t bits  # in the order of writing, the first lowest
    uint32_t length


cdef inline uint32_t reversed_bits(uint32_t value, int length) noexcept nogil:
    cdef uint32_t result = 0
    cdef int bit
    for bit in range(length):
        result = result << 1 | (value >> bit) & 1
    return result


cdef inline uint32_t set_lengths(
    const uint32_t* counts, int symbols, uint32_t floor, Code* codes
) noexcept nogil:
    """Huffman's algorithm on two queues, leaves and then inner nodes. Return the longest length."""
    cdef uint64_t leaves[MOST_SYMBOLS]
    cdef uint64_t weights[2 * MOST_SYMBOLS]
    cdef uint32_t parents[2 * MOST_SYMBOLS]
    cdef uint32_t depths[2 * MOST_SYMBOLS]
    cdef int node, child, leaf = 0, inner = symbols, _side
    for node in range(symbols):
        leaves[node] = <uint64_t>max(counts[node], floor) << SYMBOL_BITS | node
    insertion_sort(leaves, symbols)
    for node in range(symbols):
        weights[node] = leaves[node] >> SYMBOL_BITS
    for node in range(symbols, 2 * symbols - 1):
        weights[node] = 0
        for _side in range(2):
            if leaf < symbols and (inner == node or weights[leaf] <= weights[inner]):
                child, leaf = leaf, leaf + 1
            else:
                child, inner = inner, inner + 1
            weights[node] += weights[child]
            parents[child] = node
    depths[2 * symbols - 2] = 0
    for node in range(2 * symbols - 3, -1, -1):
        depths[node] = depths[parents[node]] + 1
    for node in range(symbols):
        codes[leaves[node] % (1 << SYMBOL_BITS)].length = depths[node]
    return depths[0]


cdef inline void make_codes(const uint32_t* counts, int symbols, Code* codes) noexcept nogil:
    """Rare symbols are counted as ever more frequent until no code is too long."""
    cdef uint32_t length, floor = 1, value = 0
    cdef int symbol
    while set_lengths(counts, symbols, floor, codes) > LONGEST_CODE:
        floor *= 2
    for length in range(1, <uint32_t>LONGEST_CODE + 1):
        for symbol in range(symbols):
            if codes[symbol].length == length:
                codes[symbol].bits = reversed_bits(value, length)
                value += 1
        value <<= 1
