"""Drop the candidates that cannot be hits, before they are sorted and their text is unpacked."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport usually
from mapper.core.vector cimport Vector, release, words_of
from mapper.index.text cimport prefetch_text
from mapper.index.view cimport Index
from mapper.search.blocks cimport PackedPattern, bases_loaded, pack_pattern, starts_inside, unmatched_from
from mapper.search.diagonals cimport NOTE_BITS, candidate_key, diagonal_of, strand_of
from mapper.search.query cimport MOST_STRANDS, Query


cdef enum:
    FEW_CANDIDATES = 12  # so few are mostly true, and verifying them all gives the best lead
    EXCESS_SHIFT = 64 - NOTE_BITS  # a miss is ranked by its edits beyond the bound, and then by its key
    NO_MISS = 1 << 14  # in place of those edits; the negative ones of a candidate that passes rank later

cdef struct Sieve:
    const Index* index
    bint allows_gaps
    Vector room[MOST_STRANDS]


cdef inline void release_sieve(Sieve* sieve) noexcept nogil:
    cdef int strand
    for strand in range(MOST_STRANDS):
        release(&sieve.room[strand])


cdef inline bint is_worth_sifting(const Sieve* sieve, const Query* query, size_t count) noexcept nogil:
    """Many candidates for an exact match come from a long seed, and are mostly true as well."""
    return count > FEW_CANDIDATES and query.max_errors > 0 and sieve.index.packed_text


cdef inline void prefetch_candidates(
    const Sieve* sieve, const Query* query, const Vector* keys, size_t number
) noexcept nogil:
    """Those some way after `number`. They may be a later query's, whose length is much the same."""
    cdef size_t ahead, stop = burst_stop(number, keys.count)
    if usually(stop == 0):
        return
    cdef int margin = query.max_errors * sieve.allows_gaps
    cdef int64_t length = bases_loaded(query.length, 2 * margin + 1)
    for ahead in range(burst_start(number), stop):
        prefetch_text(sieve.index, diagonal_of(words_of(keys)[ahead]) - margin, length)


cdef inline int64_t sift(
    Sieve* sieve, const Query* query, Vector* all_keys, size_t first, size_t count
) except -1 nogil:
    """Of so many keys from `first` on, move those that pass to the front, and return their number.

    The nearest miss stays too, since it may be the lead.
    """
    cdef uint64_t* keys = words_of(all_keys) + first
    cdef const uint8_t* text = sieve.index.text
    cdef int strand, edits, most = query.max_errors, margin = query.max_errors * sieve.allows_gaps
    cdef uint64_t key, start, inside = starts_inside(sieve.index, query.length, 2 * margin + 1)
    cdef uint64_t miss = <uint64_t>NO_MISS << EXCESS_SHIFT
    cdef PackedPattern packed[MOST_STRANDS]
    cdef size_t number, kept = 0
    for strand in range(query.strands):
        pack_pattern(query.codes[strand], query.length, &sieve.room[strand], &packed[strand])
    for number in range(count):
        prefetch_candidates(sieve, query, all_keys, first + number)
        key = keys[kept] = keys[number]
        start, edits = diagonal_of(key) - margin, 0
        if usually(start < inside):
            edits = unmatched_from(
                text, &packed[strand_of(key)], start, 2 * margin + 1, most + 1 + (miss >> EXCESS_SHIFT)
            )
        kept += edits <= most
        miss = min(miss, <uint64_t>(edits - most - 1) << EXCESS_SHIFT | key >> NOTE_BITS)
    if kept == count:
        return kept
    keys[kept] = candidate_key(strand_of(miss << NOTE_BITS), diagonal_of(miss << NOTE_BITS), 1)
    return kept + 1
