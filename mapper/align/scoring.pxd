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
    OUTSIDE_PENALTY = 12_000  # more than any read can score
    MIN_RESCUE_SCORE = 30
    MIN_MATE_SCORE = 18  # beside its mate, a shorter match is no chance; elsewhere it is only a rival

cdef enum:
    RANDOM_BASE_COST = 6  # of a base that the reference does not explain
    SIMPLE_BASE_COST = 1  # of one in a simple repeat, which the bases beside it explain
    GAP_OPEN_COST = 38
    TANDEM_GAP_COST = 18  # at the least: the longer a tandem repeat, the more its length varies
    SHORTEST_TANDEM = 8  # bases over which a gap can slide
    DELETED_BASE_COST = 2
    CLIP_COST = 25
    IMPROPER_PAIR_COST = 100
    NEGLIGIBLE_COST = 400

cdef enum:  # doubt: how much of an alignment's difference from the read no sequencing error explains
    FULL_DOUBT = 18  # of a mismatch at a good base
    DOUBTLESS_COST = 12  # a mismatch that costs no more by its quality raises none
    GAP_DOUBT = 27
    CLIPPED_BASES_PER_DOUBT = 5
    MOST_CLIP_DOUBT = 6 * FULL_DOUBT  # a longer clip may as well be the other part of a chimera


cdef inline int without_clip_penalties(int score, int read_start, int read_stop, int length) noexcept nogil:
    return score + CLIP_PENALTY * ((read_start > 0) + (read_stop < length))


cdef inline int mismatch_penalty(uint8_t text_code, uint8_t read_code) noexcept nogil:
    if text_code == OUTSIDE_CODE:
        return OUTSIDE_PENALTY
    return AMBIGUOUS_PENALTY if text_code == AMBIGUOUS_CODE or read_code == 0 else MISMATCH_PENALTY
