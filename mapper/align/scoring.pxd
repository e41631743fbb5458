"""Two scales. Scores (bwa's) shape an alignment; costs, in Phred, say how unlikely it makes the read."""

from libc.stdint cimport uint8_t

from mapper.index.text cimport AMBIGUOUS_CODE
from mapper.reference.windows cimport OUTSIDE_CODE


cdef struct Scoring:
    int match
    int mismatch  # this and the next three are penalties
    int gap_open
    int gap_extend
    int clip  # for each clipped end
    int undone_matches  # by one mismatch
    int min_score  # that a rescued alignment must reach to be written
    int min_mate_score  # beside its mate, a shorter match is no chance; elsewhere it is only a rival
    bint discounts_chance  # whether even a whole read may match by chance

cdef enum:
    AMBIGUOUS_PENALTY = 1
    OUTSIDE_PENALTY = 12_000  # more than any read can score, with two clips
    HIGHEST_READ_SCORE = 10_000

cdef enum:
    RANDOM_BASE_COST = 6  # of a base that the reference does not explain
    SIMPLE_BASE_COST = 1  # of one in a simple repeat, which the bases beside it explain
    GAP_OPEN_COST = 38
    TANDEM_GAP_COST = 18  # at the least: the longer a tandem repeat, the more its length varies
    SHORTEST_TANDEM = 8  # bases over which a gap can slide
    DELETED_BASE_COST = 2
    CLIP_COST = 25
    IMPROPER_PAIR_COST = 100
    UNPAIRED_PENALTY = 17  # bwa's usual counterpart of that, in matches
    NEGLIGIBLE_COST = 400

cdef enum:  # divergence: the part of a read's differences from the reference that is not sequencing error
    MISMATCH_DIVERGENCE = 18  # at a good base
    SEQUENCING_ERROR_COST = 12  # a mismatch that costs no more by its quality adds none
    GAP_DIVERGENCE = 27
    CLIPPED_BASES_PER_DIVERGENCE = 5
    MOST_CLIP_DIVERGENCE = 6 * MISMATCH_DIVERGENCE  # a longer clip may as well be the other part of a chimera


cdef inline int without_clip_penalties(
    const Scoring* scoring, int score, int read_start, int read_stop, int length
) noexcept nogil:
    return score + scoring.clip * ((read_start > 0) + (read_stop < length))


cdef inline bint is_ambiguous(uint8_t text_code, uint8_t read_code) noexcept nogil:
    return text_code == AMBIGUOUS_CODE or read_code == 0


cdef inline int mismatch_penalty(int usual, uint8_t text_code, uint8_t read_code) noexcept nogil:
    if text_code == OUTSIDE_CODE:
        return OUTSIDE_PENALTY
    return AMBIGUOUS_PENALTY if is_ambiguous(text_code, read_code) else usual
