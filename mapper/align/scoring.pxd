"""Two scales. Scores (bwa's) shape an alignment; costs, in Phred, say how unlikely it makes the read."""

from libc.stdint cimport uint8_t

from mapper.index.text cimport AMBIGUOUS_CODE
from mapper.reference.windows cimport OUTSIDE_CODE


cdef struct Gap:  # n bases lose open + n * extend
    int open
    int extend

cdef struct Scoring:  # for one strand of a read
    int match
    int mismatch  # this, the gaps and the clips are penalties
    Gap deletion
    Gap insertion
    int left_clip  # along the reference
    int right_clip
    Gap cheapest_gap  # these two bound what a gap can gain
    int dearest_clip
    int min_score  # that a rescued alignment must reach to be written
    int min_mate_score  # beside its mate, a shorter match is no chance; elsewhere it is only a rival
    bint forbids_clips
    bint discounts_chance  # whether even a whole read may match by chance
    bint doubts_score_ties  # whether a rival with the same score takes away confidence, whatever it costs

cdef enum:  # a read has a Scoring for each strand, and then this one
    FOR_STRETCHES = 2  # clips are cheap in it, so that each diagonal shows its own good stretch

cdef enum:
    AMBIGUOUS_PENALTY = 1
    HIGHEST_READ_SCORE = 10_000
    HIGHEST_CLIP = 5000
    OUTSIDE_PENALTY = HIGHEST_READ_SCORE + 2 * HIGHEST_CLIP + 1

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
    MAX_MAPQ = 60

cdef enum:  # divergence: the part of a read's differences from the reference that is not sequencing error
    MISMATCH_DIVERGENCE = 18  # at a good base
    SEQUENCING_ERROR_COST = 12  # a mismatch that costs no more by its quality adds none
    GAP_DIVERGENCE = 27
    CLIPPED_BASES_PER_DIVERGENCE = 5
    MOST_CLIP_DIVERGENCE = 6 * MISMATCH_DIVERGENCE  # a longer clip may as well be the other part of a chimera


cdef inline int without_clip_penalties(
    const Scoring* scoring, int score, int read_start, int read_stop, int length
) noexcept nogil:
    return score + scoring.left_clip * (read_start > 0) + scoring.right_clip * (read_stop < length)


cdef inline int gap_penalty(Gap gap, int length) noexcept nogil:
    return gap.open + gap.extend * length


cdef inline bint is_ambiguous(uint8_t text_code, uint8_t read_code) noexcept nogil:
    return text_code == AMBIGUOUS_CODE or read_code == 0


cdef inline int mismatch_penalty(int usual, uint8_t text_code, uint8_t read_code) noexcept nogil:
    if text_code == OUTSIDE_CODE:
        return OUTSIDE_PENALTY
    return AMBIGUOUS_PENALTY if is_ambiguous(text_code, read_code) else usual
