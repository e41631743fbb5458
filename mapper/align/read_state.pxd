"""A read on its way through the aligner."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.align.scoring cimport DELETED_BASE_COST, GAP_OPEN_COST, Scoring
from mapper.core.batch cimport Read
from mapper.search.query cimport CODE_PADDING, REVERSE, Query
from mapper.search.tracts cimport Section


cdef enum:
    NO_HIT = 0xFF  # in place of a number of errors

cdef struct Proof:  # what the search has shown of the whole read
    int64_t best_hits  # X0
    int32_t searched_errors  # XK

cdef struct ReadState:
    const Read* read
    const Scoring* scoring  # the first of three
    uint32_t number  # of the read in its batch
    int32_t trimmed  # bases cut from the 3' end before the search, which the proof leaves out
    uint8_t barred_strands  # a bit for each
    uint8_t coding_costs[2]  # added to the cost of each candidate of its first and its second coding
    bint met_barred  # a locus on a barred contig was passed over
    Proof proof
    Query query  # max_errors is the read's error bound; shorter than the read once its adapter is known
    int32_t best_errors  # or NO_HIT
    int64_t best_hits  # verified ones
    int32_t listed_errors  # every hit with up to so many errors is among the read's hits
    int32_t mismatch_cost  # of one more mismatch at a good base, given how many errors the read has
    int32_t unlisted_margin  # how much more than the best candidate one that was not found must cost
    int32_t unlisted_prior  # Phred odds against there being one
    int32_t fallback_errors  # what to search for if the search declines the query at hand
    uint32_t first_hit  # in the slice's hits
    uint32_t hit_count
    Section unexplained  # the bases of the forward strand that rescue is to seed
    uint64_t beside_mate  # the anchor of its other bases, or 0
    uint32_t seed_count
    uint32_t first_anchor  # in the slice's anchors
    uint32_t anchor_count
    int32_t least_chain_score  # if its anchors are only of rivals: what any but the best must have


cdef inline const Scoring* scoring_on(const ReadState* state, int strand) noexcept nogil:
    return &state.scoring[strand & REVERSE]


cdef inline Section all_bases(const ReadState* state) noexcept nogil:
    return Section(0, state.query.length)


cdef inline int32_t unlisted_cost(const ReadState* state) noexcept nogil:
    return state.unlisted_margin + state.unlisted_prior


cdef inline int32_t unlisted_gap_cost(const ReadState* state) noexcept nogil:
    """Of the shortest single gap that takes a candidate off the list of hits."""
    return GAP_OPEN_COST + DELETED_BASE_COST * (state.listed_errors + 1)


cdef inline bint is_sample(const ReadState* state) noexcept nogil:
    """Whether even the read's best hits are too many to be listed."""
    return state.listed_errors < state.best_errors != NO_HIT


cdef inline bint is_searchable(const ReadState* state) noexcept nogil:
    return state.query.length > state.query.max_errors


cdef inline int32_t cut_length(const ReadState* state) noexcept nogil:
    """The bases at the 3' end that the query leaves out: those trimmed, and an adapter."""
    return state.read.length - state.query.length


cdef inline void shorten(Query* query, int32_t length) noexcept nogil:
    """At the 3' end."""
    cdef int strand
    for strand in range(query.strands):
        if strand & REVERSE:
            query.codes[strand] += query.length - length
        else:
            memset(<uint8_t*>query.codes[strand] + length, 0, CODE_PADDING)
    query.length = length
