"""Go along an alignment, and count its errors, its score and its cost."""

from libc.math cimport log10, lround, pow
from libc.stdint cimport UINT8_MAX, int32_t, uint8_t

from mapper.align.candidate cimport Candidate, Candidates, walk_candidate
from mapper.align.complexity cimport simple_bases
from mapper.align.read_state cimport ReadState, scoring_on
from mapper.align.scoring cimport (
    CLIPPED_BASES_PER_DIVERGENCE, CLIP_COST, DELETED_BASE_COST, GAP_DIVERGENCE, GAP_OPEN_COST,
    MISMATCH_DIVERGENCE, MOST_CLIP_DIVERGENCE, RANDOM_BASE_COST, SEQUENCING_ERROR_COST, SHORTEST_TANDEM,
    SIMPLE_BASE_COST, TANDEM_GAP_COST, Gap, Scoring, gap_penalty, is_ambiguous, mismatch_penalty,
)
from mapper.align.ungapped cimport Mismatches, mismatches_of, next_mismatch
from mapper.core.cigar cimport CIGAR_INSERTION, CIGAR_MATCH, CIGAR_SOFT_CLIP, Operation, next_operation
from mapper.core.substitution cimport substitution_of
from mapper.search.compare cimport MASK_WIDTH
from mapper.search.query cimport REVERSE, SECOND_CODING


cdef enum:
    PHRED_OFFSET = 33

cdef struct Prices:
    uint8_t mismatch_costs[256]  # by the character of a base's quality
    uint8_t end_costs[256]  # by substitution: the most that it costs at a read's very end; 0 for no limit
    uint8_t end_cost_per_base  # how that limit rises further in

cdef struct Audit:
    const Prices* prices
    const Scoring* scoring
    Candidates* candidates
    Candidate* candidate
    const uint8_t* text  # at the next operation
    int32_t position  # in the read
    int32_t run  # the best score of a part that ends here
    int32_t clip_divergence_left


cdef inline void set_prices(Prices* prices) noexcept nogil:
    cdef int character
    cdef double wrong
    for character in range(PHRED_OFFSET, 256):
        wrong = min(0.75, pow(10, (PHRED_OFFSET - character) / 10.0))
        prices.mismatch_costs[character] = max(
            <long>RANDOM_BASE_COST, lround(10 * log10(3 * (1 - wrong) / wrong))
        )


cdef inline int quality_cost(const Audit* audit, int32_t position) noexcept nogil:
    """Of a mismatch, if only a sequencing error could make one."""
    cdef const ReadState* state = audit.candidates.state
    if state.read.qualities == NULL:
        return UINT8_MAX
    position = state.query.length - 1 - position if audit.candidate.strand & REVERSE else position
    return audit.prices.mismatch_costs[<uint8_t>state.read.qualities[position]]


cdef inline int substitution_cost(
    const Audit* audit, int32_t position, uint8_t text_code, uint8_t read_code
) noexcept nogil:
    if is_ambiguous(text_code, read_code):
        return RANDOM_BASE_COST
    cdef int cost = quality_cost(audit, position)
    cdef int end_cost = audit.prices.end_costs[substitution_of(text_code, read_code)]
    if end_cost:
        position = min(position, audit.candidates.state.query.length - 1 - position)
        return min(cost, end_cost + audit.prices.end_cost_per_base * position)
    return cost


cdef inline int divergence_of(int quality_cost) noexcept nogil:
    return min(max(quality_cost - SEQUENCING_ERROR_COST, 0), <int>MISMATCH_DIVERGENCE)


cdef inline int unexplained_cost(Audit* audit, int32_t length) except -1 nogil:
    """Of the next bases, which are clipped or inserted."""
    cdef int32_t simple = simple_bases(
        &audit.candidates.complexity, &audit.candidates.state.query, audit.candidate.strand, audit.position,
        audit.position + length,
    )
    return SIMPLE_BASE_COST * simple + RANDOM_BASE_COST * (length - simple)


cdef inline void add_score(Audit* audit, int32_t score) noexcept nogil:
    audit.candidate.score += score
    audit.run = max(0, audit.run + score)
    audit.candidate.peak = max(audit.candidate.peak, audit.run)


cdef inline void add_matches(Audit* audit, int32_t length) noexcept nogil:
    cdef const ReadState* state = audit.candidates.state
    cdef const uint8_t* read = state.query.codes[audit.candidate.strand] + audit.position
    cdef Mismatches scan = mismatches_of(audit.text, read, length)
    cdef int32_t penalty, cost, done = 0, position = next_mismatch(&scan)
    while position < length:
        penalty = mismatch_penalty(audit.scoring.mismatch, audit.text[position], read[position])
        add_score(audit, audit.scoring.match * (position - done))
        add_score(audit, -penalty)
        cost = substitution_cost(audit, audit.position + position, audit.text[position], read[position])
        audit.candidate.errors += 1
        audit.candidate.divergence += divergence_of(cost)
        audit.candidate.cost += min(cost, state.mismatch_cost)
        done, position = position + 1, next_mismatch(&scan)
    add_score(audit, audit.scoring.match * (length - done))


cdef inline int32_t slide_of(const uint8_t* longer, int32_t gap, int32_t room) noexcept nogil:
    """How far a left-aligned gap could move to the right, in the sequence that has its bases."""
    cdef int32_t distance = 0
    while distance < room and longer[distance] == longer[distance + gap]:
        distance += 1
    return distance


cdef inline int add_gap(Audit* audit, int operation, int32_t length) except -1 nogil:
    cdef Candidate* candidate = audit.candidate
    cdef const uint8_t* read = audit.candidates.state.query.codes[candidate.strand] + audit.position
    cdef bint is_insertion = operation == CIGAR_INSERTION
    cdef int32_t room = min(candidate.read_stop - audit.position - is_insertion * length, <int32_t>MASK_WIDTH)
    cdef Gap gap = audit.scoring.insertion if is_insertion else audit.scoring.deletion
    cdef int32_t slide = slide_of(read if is_insertion else audit.text, length, room)
    candidate.errors += length
    candidate.divergence += GAP_DIVERGENCE
    add_score(audit, -gap_penalty(gap, length))
    if slide >= SHORTEST_TANDEM:
        candidate.cost += max(<int32_t>TANDEM_GAP_COST, GAP_OPEN_COST - slide) + SIMPLE_BASE_COST * length
    else:
        candidate.cost += GAP_OPEN_COST
        candidate.cost += unexplained_cost(audit, length) if is_insertion else DELETED_BASE_COST * length
    return 0


cdef inline int add_clip(Audit* audit, int32_t length) except -1 nogil:
    cdef int32_t position = audit.position, divergence = 0
    audit.candidate.score -= audit.scoring.right_clip if audit.position else audit.scoring.left_clip
    audit.candidate.cost += CLIP_COST + unexplained_cost(audit, length)
    while position < audit.position + length and divergence < audit.clip_divergence_left:
        divergence += divergence_of(quality_cost(audit, position))
        position += 1
    audit.clip_divergence_left -= divergence
    audit.candidate.divergence += divergence // CLIPPED_BASES_PER_DIVERGENCE
    return 0


cdef inline int assess(
    const Prices* prices, Candidates* candidates, Candidate* candidate, const uint8_t* text
) except -1 nogil:
    """`text` is at the candidate's start."""
    cdef int32_t clip_divergence = MOST_CLIP_DIVERGENCE * CLIPPED_BASES_PER_DIVERGENCE
    cdef const Scoring* scoring = scoring_on(candidates.state, candidate.strand)
    cdef Audit audit = Audit(prices, scoring, candidates, candidate, text, 0, 0, clip_divergence)
    cdef Operation operation = walk_candidate(candidates, candidate)
    candidate.cost += candidates.state.coding_costs[candidate.strand // SECOND_CODING]
    while next_operation(&operation):
        audit.position, audit.text = operation.read_offset, text + operation.reference_offset
        if operation.kind == CIGAR_MATCH:
            add_matches(&audit, operation.length)
        elif operation.kind == CIGAR_SOFT_CLIP:
            add_clip(&audit, operation.length)
        else:
            add_gap(&audit, operation.kind, operation.length)
    return 0
