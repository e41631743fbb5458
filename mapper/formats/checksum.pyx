"""The CRC-32 of gzip, for code that runs without the GIL. A library's would need it for each BGZF block.

x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the CRC's polynomial, and so is its 64th power. So a word
can be dropped from the data if it is added to those 145, 183, 211 and 300 words later. Compilers vectorise
that for any processor, and only the last 300 words are left for tables. zlib-ng calls the method Chorba.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memmove, memset

from mapper.native.intrinsics cimport load_word


cdef enum:
    WORD = 8
    REACH = 300
    BATCH = 2048  # words

cdef uint32_t POLYNOMIAL = 0xEDB88320U, ALL_ONES = 0xFFFFFFFFU
cdef uint32_t[WORD][256] REMAINDERS  # of a byte with so many zero bytes after it


cdef void fill_remainders() noexcept:
    cdef uint32_t byte, remainder
    cdef int bit
    for byte in range(256):
        remainder = byte
        for bit in range(8 * WORD):
            remainder = remainder >> 1 ^ (POLYNOMIAL if remainder & 1 else 0)
            REMAINDERS[bit // 8][byte] = remainder


fill_remainders()


cdef inline uint64_t with_earlier(const uint8_t* data, const uint64_t* dropped, Py_ssize_t at) noexcept nogil:
    cdef uint64_t added = dropped[at - 145] ^ dropped[at - 183] ^ dropped[at - 211] ^ dropped[at - REACH]
    return load_word(data + WORD * at) ^ added


cdef inline uint32_t remainder_of(uint64_t word) noexcept nogil:
    cdef uint32_t remainder = 0
    cdef int byte
    for byte in range(<int>WORD):
        remainder ^= REMAINDERS[WORD - 1 - byte][word >> 8 * byte & 255]
    return remainder


cdef uint32_t checksum(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t[REACH + BATCH] recent
    cdef uint64_t* dropped = recent + REACH
    cdef Py_ssize_t at, count, words = size // WORD
    cdef uint32_t remainder = 0 if words else ALL_ONES
    memset(recent, 0, REACH * WORD)
    recent[0] = ALL_ONES  # reaches only the first word
    while words > REACH:
        count = min(words - REACH, <Py_ssize_t>BATCH)
        for at in range(count):
            dropped[at] = with_earlier(data, dropped, at)
        memmove(recent, recent + count, REACH * WORD)
        data += WORD * count
        words -= count
    memset(dropped, 0, REACH * WORD)
    for at in range(words):
        remainder = remainder_of(with_earlier(data, dropped, at) ^ remainder)
    for at in range(WORD * words, WORD * words + <Py_ssize_t>(size % WORD)):
        remainder = remainder >> 8 ^ REMAINDERS[0][(remainder ^ data[at]) & 255]
    return ~remainder


def crc32(bytes data not None):
    """For tests."""
    return checksum(data, len(data))
