"""Answers to costly queries, kept because artefacts such as poly-A come again and again, base for base.

An answer that is recalled is the very one that searching would give, so no record depends on what is kept.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from mapper.core.intrinsics cimport load_word
from mapper.core.vector cimport Vector, append_items, release
from mapper.index.bits cimport scramble
from mapper.search.query cimport NOT_CROWDED, Foothold, Hit, Query


cdef enum:
    MEMO_BITS = 8
    MOST_KEPT_BYTES = 1 << 14  # of one answer

cdef struct Answer:
    Query query  # its pointers are stale
    Vector codes
    Vector hits

cdef struct Memo:
    Answer answers[1 << MEMO_BITS]


cdef inline Answer* slot_for(Memo* memo, const Query* query) noexcept nogil:
    cdef uint64_t hash = query.max_errors
    cdef int offset
    for offset in range(0, query.length, 8):
        hash = scramble(hash ^ load_word(query.codes[0] + offset))
    return &memo.answers[hash >> (64 - MEMO_BITS)]


cdef inline bint is_same_foothold(const Foothold* one, const Foothold* other) noexcept nogil:
    """One may come from a mate. It changes no hit, but the lead and how repetitive a query seems."""
    return one.is_repetitive == other.is_repetitive and one.tiles == other.tiles and (
        one.tiles == 0 or (one.first == other.first and one.last == other.last and one.strand == other.strand)
    )


cdef inline int recall(Memo* memo, Query* query, Vector* hits) except -1 nogil:
    """Return whether the answer is known, having then appended its hits."""
    cdef const Answer* answer = slot_for(memo, query)
    if (
        answer.query.length != query.length
        or answer.query.max_errors != query.max_errors
        or answer.query.strands != query.strands
        or answer.query.mirrored_strands != query.mirrored_strands
        or answer.query.copy_limit != query.copy_limit
        or not is_same_foothold(&answer.query.foothold, &query.foothold)
        or memcmp(answer.codes.data, query.codes[0], query.length)
    ):
        return False
    query.is_repetitive, query.lead = answer.query.is_repetitive, answer.query.lead
    append_items(hits, answer.hits.data, answer.hits.count, sizeof(Hit))
    return True


cdef inline int remember(Memo* memo, const Query* query, const Hit* hits, size_t count) except -1 nogil:
    """Unless the answer is large, or is a sample, which depends on the query's hash."""
    if query.crowded_errors != NOT_CROWDED or count * sizeof(Hit) + query.length > <size_t>MOST_KEPT_BYTES:
        return 0
    cdef Answer* answer = slot_for(memo, query)
    answer.query.length = answer.codes.count = answer.hits.count = 0
    append_items(&answer.codes, query.codes[0], query.length, 1)
    append_items(&answer.hits, hits, count, sizeof(Hit))
    answer.query = query[0]
    return 0


cdef inline void forget_all(Memo* memo) noexcept nogil:
    cdef int slot
    for slot in range(1 << MEMO_BITS):
        release(&memo.answers[slot].codes)
        release(&memo.answers[slot].hits)
