"""Bisulfite conversion as the aligner sees it: a read's T also has the code of C, or its A that of G."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapper.align.read_state cimport ReadState
from mapper.core.batch cimport BOTTOM_STRAND, TOP_STRAND, UNCONVERTED, Conversion
from mapper.index.bits cimport low_bits
from mapper.search.query cimport CODE_PADDING, MOST_STRANDS, REVERSE, Query, is_sought


cdef extern from *:
    const uint64_t EACH_BYTE "0x0101010101010101ULL"

cdef enum:
    A_CODE = 1
    C_CODE = 2
    G_CODE = 4
    T_CODE = 8
    MIRRORED_IF_ORIGINAL = 0b0110  # the strands on which G may read as A, for a read of an original strand
    MOST_RETENTION_COST = 20


cdef inline Conversion conversion_of(const Query* query, int strand) noexcept nogil:
    if query.mirrored_strands == 0:
        return UNCONVERTED
    return TOP_STRAND if is_sought(query, strand) else BOTTOM_STRAND


cdef inline uint8_t widened(uint8_t code, int conversion) noexcept nogil:
    cdef uint8_t thymine = T_CODE * (conversion == TOP_STRAND)
    cdef uint8_t adenine = A_CODE * (conversion == BOTTOM_STRAND)
    return code | (code & thymine) >> 2 | (code & adenine) << 2


cdef inline uint64_t collapsed(uint64_t codes, int conversion) noexcept nogil:
    """Eight codes of a read or the text, made equal wherever a conversion may have made them match."""
    cdef uint64_t thymines = codes & EACH_BYTE * T_CODE * (conversion == TOP_STRAND)
    cdef uint64_t adenines = codes & EACH_BYTE * A_CODE * (conversion == BOTTOM_STRAND)
    return codes ^ thymines ^ adenines | thymines >> 2 | adenines << 2


cdef inline void price_retention(ReadState* state, bint is_original) noexcept nogil:
    """Where both conversions fit, the likelier is that which leaves fewer bases unconverted."""
    cdef int32_t position, surplus = 0
    cdef const uint8_t* codes = state.query.codes[0]
    for position in range(state.query.length):
        surplus += (codes[position] == C_CODE) - (codes[position] == G_CODE)
    surplus = min(max(surplus if is_original else -surplus, -MOST_RETENTION_COST), MOST_RETENTION_COST)
    state.retention_costs[0], state.retention_costs[1] = max(surplus, 0), max(-surplus, 0)


cdef inline void allow_conversions(ReadState* state, bint is_original) noexcept nogil:
    """`is_original` is false for a read of a strand that is complementary to a converted one."""
    cdef Query* query = &state.query
    cdef int32_t position, strand, conversion, size = query.length + CODE_PADDING
    cdef const uint8_t* plain
    cdef uint8_t* codes
    query.mirrored_strands = MIRRORED_IF_ORIGINAL if is_original else ~MIRRORED_IF_ORIGINAL
    query.mirrored_strands &= low_bits(query.strands)
    if query.strands == MOST_STRANDS:
        price_retention(state, is_original)
    for strand in range(query.strands - 1, -1, -1):
        plain, codes = query.codes[strand & REVERSE], <uint8_t*>query.codes[strand]
        conversion = conversion_of(query, strand)
        for position in range(size):
            codes[position] = widened(plain[position], conversion)
