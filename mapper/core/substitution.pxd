"""One base read as another, in a byte: | the code of the reference | the code of the read |. 0 is none."""

from libc.stdint cimport uint8_t, uint64_t

from mapper.core.intrinsics cimport trailing_zeros


cdef extern from *:
    const uint64_t ONE_IN_EACH_BYTE "0x0101010101010101ULL"

cdef enum:
    A_CODE = 1
    C_CODE = 2
    G_CODE = 4
    T_CODE = 8
    CODE_BITS = 4
    CODE_MASK = 15
    C_TO_T = C_CODE << CODE_BITS | T_CODE
    G_TO_A = G_CODE << CODE_BITS | A_CODE


cdef inline uint8_t substitution_of(uint8_t reference_code, uint8_t read_code) noexcept nogil:
    return reference_code << CODE_BITS | read_code


cdef inline uint8_t widened(uint8_t code, uint8_t substitution) noexcept nogil:
    """A read's code that also matches the base that it may stand for."""
    return code | (<uint8_t>(substitution >> CODE_BITS) if code & substitution else 0)


cdef inline uint64_t collapsed(uint64_t codes, uint8_t substitution) noexcept nogil:
    """Eight codes of a read or the text, made equal wherever the substitution may make them match."""
    if not substitution:
        return codes
    cdef uint64_t places = codes >> trailing_zeros(substitution) & ONE_IN_EACH_BYTE
    return codes ^ places * (substitution & CODE_MASK) | places * (substitution >> CODE_BITS)
