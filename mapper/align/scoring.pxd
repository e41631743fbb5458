"""Two scales. Scores (bwa's) shape an alignment; costs, in Phred, say how unlikely it makes the read."""

from libc.stdint cimport uint8_t

from mapper.index.text cimport AMBIGUOUS_CODE
from mapper.search.compare cimport OUTSIDE_CODE


cdef struct Scoring:
    int match
    int mismatch  # this and the next three are penalties
    int gap_open
    int gap_extend
    int clip  # for each clipped end
    int undone_matches  # by one mismatch
    int min_score  # of an alignment that is no hit
    int min_mate_score  # beside its mate, a shorter match is no chance; elsewhere it is only a rival
    bint has_damage  # as ancient DNA has at its ends
    bint doubts_short_reads  # whether even a whole read may match by chance

cdef enum:
    AMBIGUOUS_PENALTY = 1
    OUTSIDE_PENALTY = 12_000  # more than any read can score, with two clips
    HIGHEST_READ_SCORE = 10_000
    SHORTEST_MATE_MATCH = 18  # bases
    SHORTEST_CONVERTED_MATE_MATCH = 25  # as unlikely by chance, with three letters

cdef enum:
    RANDOM_BASE_COST = 6  # of a base that the reference does not explain
    SIMPLE_BASE_COST = 1  # of one in a simple repeat, which the bases beside it explain
    GAP_OPEN_COST = 38
    TANDEM_GAP_COST = 18  # at the least: the longer a tandem repeat, the more its length varies
    SHORTEST_TANDEM = 8  # bases over which a gap can slide
    DELETED_BASE_COST = 2
    CLIP_COST = 25
    DAMAGE_COST = 5  # of C to T or G to A at the very end of an ancient read
    DAMAGE_COST_PER_BASE = 2  # further in
    IMPROPER_PAIR_COST = 100
    UNPAIRED_PENALTY = 17  # bwa's usual counterpart of that, in matches
    NEGLIGIBLE_COST = 400

cdef enum:  # doubt: how much of an alignment's difference from the read no sequencing error explains
    FULL_DOUBT = 18  # of a mismatch at a good base
    DOUBTLESS_COST = 12  # a mismatch that costs no more by its quality raises none
    GAP_DOUBT = 27
    CLIPPED_BASES_PER_DOUBT = 5
    MOST_CLIP_DOUBT = 6 * FULL_DOUBT  # a longer clip may as well be the other part of a chimera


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
