"""The first `kmer_length` backward steps, from a table.

A code is the k-mer as a number in base symbol_count, its first symbol most significant.
"""

from libc.stdint cimport uint64_t

from mapper.index.bits cimport number_at, prefetch_numbers
from mapper.index.cursor cimport Interval
from mapper.index.view cimport Index


cdef inline void prefetch_kmer(const Index* index, uint64_t code) noexcept nogil:
    prefetch_numbers(&index.kmer_rows, code, code + 1)


cdef inline Interval kmer_interval(const Index* index, uint64_t code) noexcept nogil:
    """The k-mer's rows, and after them any suffixes shorter than k that sort before the next k-mer."""
    cdef uint64_t start = number_at(&index.kmer_rows, code)
    return Interval(start, number_at(&index.kmer_rows, code + 1) - start)
