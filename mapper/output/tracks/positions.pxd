"""Positions as text. Unlike SAM's, those of BED may need more than 32 bits."""

from libc.stdint cimport uint64_t

from mapper.output.fields cimport eight_digits, put_binary, put_number


cdef inline char* put_position(char* out, uint64_t position) noexcept nogil:
    if position < 100_000_000:
        return put_number(out, position)
    out = put_number(out, position // 100_000_000)
    return put_binary(out, eight_digits(position % 100_000_000) | 0x3030303030303030ULL, 8)
