"""Drop the candidates that cannot be hits, before they are sorted and their text is unpacked."""

from libc.stdint cimport UINT64_MAX, int64_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport Vector, words_of
from mapper.index.text cimport prefetch_text
from mapper.index.view cimport Index
from mapper.search.blocks cimport PackedPattern, bases_loaded, least_edits, pack_pattern
from mapper.search.diagonals cimport diagonal_of, strand_of
from mapper.search.query cimport MOST_STRANDS, NO_LEAD, Query


cdef struct Sieve:
    const Index* index
    bint allows_gaps
    Vector room[MOST_STRANDS]

cdef struct Miss:  # the candidate that came nearest to passing
    int edits
    uint64_t key


cdef inline void prefetch_candidates(
    const Sieve* sieve, const Query* query, const Vector* keys, size_t number
) noexcept nogil:
    """Those some way after `number`. They may be a later query's, whose length is much the same."""
    cdef int margin = query.max_errors * sieve.allows_gaps
    cdef size_t ahead
    for ahead in range(burst_start(number), burst_stop(number, keys.count)):
        prefetch_text(
            sieve.index, diagonal_of(words_of(keys)[ahead]) - margin,
            bases_loaded(query.length, 2 * margin + 1),
        )


cdef inline int64_t sift(
    Sieve* sieve, const Query* query, Vector* all_keys, size_t first, size_t count
) except -1 nogil:
    """Of so many keys from `first` on, move those that pass to the front, and return their number.

    The nearest miss stays too, since it may be the lead.
    """
    cdef uint64_t* keys = words_of(all_keys) + first
    cdef int strand, edits, most = query.max_errors, margin = query.max_errors * sieve.allows_gaps
    cdef PackedPattern packed[MOST_STRANDS]
    cdef Miss miss = Miss(NO_LEAD, UINT64_MAX)
    cdef size_t number, kept = 0
    cdef uint64_t key
    for strand in range(query.strands):
        pack_pattern(query.codes[strand], query.length, &sieve.room[strand], &packed[strand])
    for number in range(count):
        prefetch_candidates(sieve, query, all_keys, first + number)
        key = keys[kept] = keys[number]
        edits = least_edits(
            sieve.index, &packed[strand_of(key)], diagonal_of(key) - margin, 2 * margin + 1, miss.edits
        )
        kept += edits <= most
        if (edits > most) & (edits <= miss.edits) and (edits < miss.edits or key < miss.key):
            miss = Miss(edits, key)
    if miss.edits == NO_LEAD:
        return kept
    keys[kept] = miss.key
    return kept + 1
