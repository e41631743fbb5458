"""Answers to costly queries, kept because artefacts such as poly-A come again and again, base for base.

An answer that is recalled is the very one that searching would give, so no record depends on what is kept.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from mapper.core.intrinsics cimport load_word
from mapper.core.vector cimport Vector, append_many, release
from mapper.index.bits cimport scramble
from mapper.search.query cimport NOT_CROWDED, Hit, Query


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


cdef inline int recall(Memo* memo, Query* query, Vector* hits) except -1 nogil:
    """Return whether the answer is known, having then appended its hits."""
    cdef const Answer* answer = slot_for(memo, query)
    if (
        answer.query.length != query.length
        or answer.query.max_errors != query.max_errors
        or answer.query.strands != query.strands
        or answer.query.mirrored_strands != query.mirrored_strands
        or answer.query.copy_limit != query.copy_limit
        or memcmp(answer.codes.data, query.codes[0], query.length)
    ):
        return False
    query.first_hit, query.hit_count = hits.count, answer.hits.count
    query.is_repetitive, query.lead = answer.query.is_repetitive, answer.query.lead
    memcpy(append_many(hits, query.hit_count, sizeof(Hit)), answer.hits.data, query.hit_count * sizeof(Hit))
    return True


cdef inline int remember(Memo* memo, const Query* query, const Vector* hits) except -1 nogil:
    """Not a sample, which depends on the query's hash."""
    cdef size_t size = query.hit_count * sizeof(Hit)
    cdef bint is_small = size + query.length <= <size_t>MOST_KEPT_BYTES
    if query.crowded_errors != NOT_CROWDED or query.is_swept or not is_small:
        return 0
    cdef Answer* answer = slot_for(memo, query)
    answer.query.length = answer.codes.count = answer.hits.count = 0
    memcpy(append_many(&answer.codes, query.length, 1), query.codes[0], query.length)
    memcpy(append_many(&answer.hits, query.hit_count, sizeof(Hit)), <Hit*>hits.data + query.first_hit, size)
    answer.query = query[0]
    return 0


cdef inline void forget_all(Memo* memo) noexcept nogil:
    cdef int slot
    for slot in range(1 << MEMO_BITS):
        release(&memo.answers[slot].codes)
        release(&memo.answers[slot].hits)
