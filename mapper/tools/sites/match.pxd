"""A pattern's hit or site as it leaves the search, in runs of bytes."""

from libc.stdint cimport int64_t, uint8_t


cdef enum:
    MATCHES_PER_RUN = 1 << 14

cdef packed struct Match:  # as library.matches.MATCH
    int64_t pattern
    int64_t contig
    int64_t start
    int64_t end  # beyond the contig's if it crosses the origin of a circle
    uint8_t reverse
    uint8_t errors
