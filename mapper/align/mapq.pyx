"""Choose among a read's candidates, and say in MAPQ how likely the choice is wrong."""

from libc.math cimport log10, pow
from libc.stdint cimport int32_t

from mapper.align.candidate cimport (
    Candidate, Candidates, Choice, aligned_score, are_rivals, bases_of, candidate_at,
)
from mapper.align.complexity cimport simple_bases
from mapper.align.read_state cimport ReadState, all_bases, unlisted_cost
from mapper.align.scoring cimport MAX_MAPQ, MISMATCH_DIVERGENCE, NEGLIGIBLE_COST, RANDOM_BASE_COST, Scoring
from mapper.core.batch cimport ABSENT
from mapper.core.draw cimport Draw, start_draw, wins
from mapper.search.query cimport Query
from mapper.search.tracts cimport Section


cdef enum:
    TIE_COST = 15  # the most by which qualities may set apart two loci that score the same
    CHEAP_MISMATCH = 2  # matches. So low a penalty says that reads are expected to differ much
    USUAL_MISMATCH = 4
    REPEAT_SLACK = 8  # clipped bases; with fewer, the read has the length of the repeat that it matches
    PURE_PERCENT = 90  # of its bases, that make a read one simple repeat
    WHOLE_READ = 1 << 16  # in place of informative bases
    BEYOND_CHANCE = 4  # bases that the best chance match of a whole read has over that of one position
    BASES_PER_VARIANT = 100  # so many differences a sample may have by its own variants
    DIFFERENCE_ODDS = 2  # Phred, against each further one
    MARGIN_ODDS = 6  # for each mismatch that the nearest rival has more
    LIKELY_PRESENT = 30  # beyond these odds, evidence counts twice: reads from elsewhere seldom get there
    HALVING_DIFFERENCES = 20  # with so many, a margin says half as much

cdef double LEAST_ERROR = pow(10, -MAX_MAPQ / 10.0)
cdef double likelihoods[NEGLIGIBLE_COST + 1]
likelihoods[:] = [pow(10, -cost / 10.0) for cost in range(NEGLIGIBLE_COST + 1)]


cdef double likelihood_of(int cost) noexcept nogil:
    return likelihoods[min(max(cost, 0), NEGLIGIBLE_COST)]


cdef int phred_of(double wrong, double right) noexcept nogil:
    if wrong <= LEAST_ERROR * right:
        return MAX_MAPQ
    if wrong >= right * 0.999:  # a tie is 0, as tools that filter on MAPQ expect, rather than 3
        return 0
    return <int>(10 * log10((wrong + right) / wrong) + 0.5)


cdef void weigh(Candidates* candidates) noexcept nogil:
    """Set the best cost and the likelihoods. There must be a candidate."""
    cdef size_t number
    cdef Candidate* candidate
    candidates.best_cost = candidate_at(candidates, 0).cost
    for number in range(1, candidates.items.count):
        candidates.best_cost = min(candidates.best_cost, candidate_at(candidates, number).cost)
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        candidate.likelihood = likelihood_of(candidate.cost - candidates.best_cost)


cdef int32_t tied_excess(
    const Candidates* candidates, const Candidate* chosen, const Candidate* rival
) noexcept nogil:
    """How much more a rival costs, if it scores as well. Else 0."""
    cdef const ReadState* state = candidates.state
    cdef bint is_tied = aligned_score(rival, state) >= aligned_score(chosen, state)
    return rival.cost - chosen.cost if is_tied and state.scoring.doubts_score_ties else 0


cdef int32_t tie_credit(int32_t excess) noexcept nogil:
    """What to take off such a rival's cost, so that the choice is not confident."""
    return max(0, excess - TIE_COST)


cdef inline int32_t bases_outside(const Candidate* candidate, Section own, int32_t length) noexcept nogil:
    cdef Section bases = bases_of(candidate, length)
    return max(0, min(bases.stop, own.start) - bases.start) + max(0, bases.stop - max(bases.start, own.stop))


cdef int lone_mapq(const Candidates* candidates, const Candidate* chosen, Section own) noexcept nogil:
    """From the read alone: against the candidates that claim the same bases, and those not found.

    Bases outside `own` are explained by another part of the read, so matching them earns nothing.
    """
    cdef double odds = chosen.weight - 1 + likelihood_of(unlisted_cost(candidates.state))
    cdef int32_t credit, length = candidates.state.query.length, shared = bases_outside(chosen, own, length)
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if are_rivals(chosen, candidate, length):
            credit = RANDOM_BASE_COST * (shared - bases_outside(candidate, own, length))
            credit = max(credit, tie_credit(tied_excess(candidates, chosen, candidate)))
            odds += candidate.weight * likelihood_of(candidate.cost - credit - chosen.cost)
    return phred_of(odds, 1)


cdef const Candidate* draw_best(const Candidates* candidates) noexcept nogil:
    cdef Draw draw = start_draw(candidates.state.query.hash)
    cdef const Candidate* chosen = NULL
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.reportable and not candidate.needs_partner:
            if wins(&draw, candidate.cost, candidate.weight):
                chosen = candidate
    return chosen


cdef Choice choose_alone(Candidates* candidates) noexcept nogil:
    cdef const Candidate* chosen = draw_best(candidates)
    if chosen == NULL:
        return Choice(NULL, 0, False)
    return Choice(chosen, lone_mapq(candidates, chosen, all_bases(candidates.state)), False)


cdef int32_t rival_score(const Candidates* candidates, const Candidate* chosen) noexcept nogil:
    """Or ABSENT."""
    cdef int32_t length = candidates.state.query.length, score = ABSENT
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if are_rivals(chosen, candidate, length):
            score = max(score, aligned_score(candidate, candidates.state))
    return score


cdef int gather_evidence(
    Candidates* candidates, const Candidate* chosen, int32_t chance_length, Evidence* evidence
) except -1 nogil:
    cdef const Query* query = &candidates.state.query
    cdef const Scoring* scoring = candidates.state.scoring
    cdef int32_t rival = max(rival_score(candidates, chosen), scoring.match * (chance_length + BEYOND_CHANCE))
    cdef int32_t margin = max(0, aligned_score(chosen, candidates.state) - rival)
    cdef int32_t simple, span = (USUAL_MISMATCH - CHEAP_MISMATCH) * scoring.match
    cdef int32_t strictness = min(max(scoring.mismatch - CHEAP_MISMATCH * scoring.match, 0), span)
    evidence.length, evidence.informative = query.length, WHOLE_READ
    evidence.divergence = chosen.divergence * strictness // span
    evidence.margin = <double>margin / (scoring.match + scoring.mismatch)
    if chosen.read_stop - chosen.read_start + REPEAT_SLACK <= query.length:
        evidence.informative = chosen.peak // scoring.match - chance_length - simple_bases(
            &candidates.complexity, query, chosen.strand, chosen.read_start, chosen.read_stop
        )
    elif scoring.discounts_chance:
        evidence.informative = query.length - chance_length - chosen.cost // RANDOM_BASE_COST
    elif query.is_repetitive and chosen.divergence >= 2 * MISMATCH_DIVERGENCE:  # as poly-G on a patch of G
        simple = simple_bases(&candidates.complexity, query, chosen.strand, 0, query.length)
        if 100 * simple >= PURE_PERCENT * query.length:
            evidence.informative = query.length - chance_length - simple
    return 0


cdef Evidence joint_evidence(
    Evidence one, Evidence other, int32_t chance_length, bint overlap
) noexcept nogil:
    """Of a proper pair. Chance has to explain only one locus, and bases that both reads have count once."""
    cdef int32_t informative = max(one.informative, other.informative)
    if not overlap:
        informative = max(informative, one.informative + other.informative + chance_length)
    return Evidence(
        one.length + other.length, one.divergence + other.divergence, one.margin + other.margin, informative
    )


cdef int presence_mapq(Evidence evidence, int prior) noexcept nogil:
    """Phred odds that the read's origin is in the reference at all.

    A read from elsewhere matches a repeat's copies about equally badly, or only in a few simple bases.
    """
    cdef double differences = <double>evidence.divergence / MISMATCH_DIVERGENCE
    cdef double surplus = max(0.0, differences - <double>evidence.length / BASES_PER_VARIANT)
    cdef double margin_odds = MARGIN_ODDS * evidence.margin / (1 + differences / HALVING_DIFFERENCES)
    cdef double odds = prior - DIFFERENCE_ODDS * surplus + margin_odds
    odds += max(0.0, odds - LIKELY_PRESENT)
    return max(0, min(<int>odds, RANDOM_BASE_COST * evidence.informative))


cdef int cap_by_presence(
    Candidates* candidates, Choice* choice, int32_t chance_length, int prior
) except -1 nogil:
    cdef Evidence evidence
    if choice.candidate != NULL:
        gather_evidence(candidates, choice.candidate, chance_length, &evidence)
        choice.mapq = min(choice.mapq, presence_mapq(evidence, prior))
    return 0
