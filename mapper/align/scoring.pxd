"""Two scales. Scores (bwa's) shape an alignment; costs, in Phred, say how unlikely it makes the read."""

from libc.stdint cimport uint8_t

from mapper.index.text cimport AMBIGUOUS_CODE
from mapper.search.compare cimport OUTSIDE_CODE


cdef enum:
    MATCH_SCORE = 1
    MISMATCH_PENALTY = 4
    AMBIGUOUS_PENALTY = 1
    GAP_OPEN_PENALTY = 6
    GAP_EXTEND_PENALTY = 1
    CLIP_PENALTY = 5  # for each clipped end
    # In its place, for an end reached across a gap. Much as in bwa, the bases beyond a gap must all but pay
    # for it: a few that match by chance would otherwise be called as an indel.
    GAPPED_END_BONUS = 2
    OUTSIDE_PENALTY = 12_000  # more than any read can score
    MIN_RESCUE_SCORE = 30
    MIN_MATE_SCORE = 22  # beside its mate, a shorter match is no chance

cdef enum:
    RANDOM_BASE_COST = 6  # of a base that the reference does not explain
    GAP_OPEN_COST = 38
    DELETED_BASE_COST = 2
    CLIP_COST = 25
    IMPROPER_PAIR_COST = 100
    NEGLIGIBLE_COST = 400


cdef inline int without_clip_penalties(int score, int read_start, int read_stop, int length) noexcept nogil:
    return score + CLIP_PENALTY * ((read_start > 0) + (read_stop < length))


cdef inline int mismatch_penalty(uint8_t text_code, uint8_t read_code) noexcept nogil:
    if text_code == OUTSIDE_CODE:
        return OUTSIDE_PENALTY
    return AMBIGUOUS_PENALTY if text_code == AMBIGUOUS_CODE or read_code == 0 else MISMATCH_PENALTY
