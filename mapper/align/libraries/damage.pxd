"""Damage at the end of an ancient read may take fewer edits as a gap, but is likelier as mismatches."""

from libc.stdint cimport int64_t, uint64_t

from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.extend cimport Extender
from mapper.search.query cimport Hit


cdef inline int try_gap_free(
    Extender extender, Candidates* candidates, Hit hit, int64_t start
) except -1 nogil:
    """Let the alignment from `start` replace the last candidate if it is cheaper, and within the bound."""
    cdef const uint64_t* ends = extender.index.contig_starts + hit.contig
    hit.start, hit.length, hit.gapped = start, candidates.state.query.length, False
    if start < <int64_t>ends[0] or start + hit.length > <int64_t>ends[1]:
        return 0
    extender.add_whole(candidates, &hit)
    candidates.items.count -= 1
    cdef Candidate* plain = candidate_at(candidates, candidates.items.count)
    if plain.cost < (plain - 1).cost and plain.errors <= candidates.state.query.max_errors:
        (plain - 1)[0] = plain[0]
    return 0


cdef inline void drop_if_repeated(Candidates* candidates) noexcept nogil:
    """Two spellings of the damage make two hits, but one locus."""
    cdef size_t number, last = candidates.items.count - 1
    cdef Candidate* new = candidate_at(candidates, last)
    cdef Candidate* old
    for number in range(last - min(last, <size_t>candidates.state.query.max_errors), last):
        old = candidate_at(candidates, number)
        if old.strand == new.strand and (old.start == new.start or old.stop == new.stop):
            old[0] = new[0] if new.cost < old.cost else old[0]
            candidates.items.count = last
            return


cdef inline int add_damaged(Extender extender, Candidates* candidates, const Hit* hit) except -1 nogil:
    extender.add_whole(candidates, hit)
    if hit.gapped:
        try_gap_free(extender, candidates, hit[0], hit.start)
        try_gap_free(extender, candidates, hit[0], hit.start + hit.length - candidates.state.query.length)
    drop_if_repeated(candidates)
    return 0
