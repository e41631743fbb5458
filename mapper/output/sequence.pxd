"""Bases and qualities as records hold them, a lane at a time.

Every function may read up to a lane past the end of its input, and write as far past its output.
"""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy, memset

from mapper.core.bam cimport LEAST_SCORING_QUALITY, NO_QUALITY, PHRED_ZERO


cdef extern from "mapper/output/sequence.h" nogil:
    enum:
        LANE
    void translate_lane(char* to, const char* characters, const char* table)
    void reverse_lane(char* to, const char* characters)
    void pack_lane(char* to, const char* characters, const char* table)  # four bits each, the first on top
    uint32_t lane_differences(const char* plain, const char* translated, const char* table)  # a bit each
    void subtract_lane(char* to, const char* values, char amount)
    uint32_t sum_lane(const char* values, uint8_t count, uint8_t least, uint8_t zero)


cdef inline char* put_bytes(char* out, const char* text, size_t length) noexcept nogil:
    cdef size_t done = 0
    while done < length:
        memcpy(out + done, text + done, LANE)
        done += LANE
    return out + length


cdef inline char* reverse_before(char* end, const char* text, size_t length) noexcept nogil:
    """Write `text` backwards so that it stops at `end`, and return its start. Overruns to the left."""
    cdef size_t done = 0
    while done < length:
        reverse_lane(end - done - LANE, text + done)
        done += LANE
    return end - length


cdef inline char* reverse_complement_before(char* end, const char* bases, size_t length) noexcept nogil:
    cdef char[LANE] complement
    cdef size_t done = 0
    while done < length:
        #                                          @ABCDEFGHIJKLMNOPQRSTUVWXYZ
        translate_lane(complement, bases + done, b"NTVGHNNCDNNMNKNNNNYSAABWNRNNNNNN")
        reverse_lane(end - done - LANE, complement)
        done += LANE
    return end - length


cdef inline char* put_packed_bases(char* out, const char* bases, size_t length) noexcept nogil:
    """BAM's codes: one bit for each of A, C, G and T that the character stands for."""
    cdef const char* codes = (
        b"\x0f\x01\x0e\x02\x0d\x0f\x0f\x04\x0b\x0f\x0f\x0c\x0f\x03\x0f\x0f"  # @ to O
        b"\x0f\x0f\x05\x06\x08\x08\x07\x09\x0f\x0a\x0f\x0f\x0f\x0f\x0f\x0f"  # P to _
    )
    cdef size_t done = 0
    while done < length:
        pack_lane(out + done // 2, bases + done, codes)
        done += LANE
    if length % 2:
        out[length // 2] &= <char>0xF0
    return out + (length + 1) // 2


cdef inline char* put_binary_qualities(char* out, const char* qualities, size_t length) noexcept nogil:
    cdef size_t done = 0
    if qualities == NULL:
        memset(out, NO_QUALITY, length)
        return out + length
    while done < length:
        subtract_lane(out + done, qualities + done, PHRED_ZERO)
        done += LANE
    return out + length


cdef inline uint32_t mismatches_in_lane(const char* bases, const char* reference) noexcept nogil:
    """A bit for each mismatch. An ambiguous character does not match even itself."""
    #                                           @ABCDEFGHIJKLMNOPQRSTUVWXYZ
    return lane_differences(bases, reference, b".A.C...G............T...........")


cdef inline uint32_t duplicate_score(const char* qualities, size_t length) noexcept nogil:
    """What `samtools fixmate -m` stores in the mate's ms tag."""
    cdef uint32_t score = 0
    cdef size_t count, done = 0
    if qualities == NULL:
        return NO_QUALITY * length
    while done < length:
        count = min(length - done, <size_t>LANE)
        score += sum_lane(qualities + done, count, LEAST_SCORING_QUALITY, PHRED_ZERO)
        done += LANE
    return score
