"""Choose among a read's candidates, and say in MAPQ how likely the choice is wrong."""

from libc.math cimport log10, pow
from libc.stdint cimport int8_t, int32_t

from mapper.align.candidate cimport Candidate, Candidates, Choice, candidate_at, compete
from mapper.align.read_state cimport ReadState, unlisted_cost
from mapper.align.scoring cimport NEGLIGIBLE_COST
from mapper.core.draw cimport Draw, start_draw, wins
from mapper.search.repeats.tracts cimport Pattern, Section, Tract, find_tract


cdef enum:
    MAX_MAPQ = 60
    REPEAT_SLACK = 8  # bases; fewer may join a repeat, or match beside it, by chance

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


cdef int lone_mapq(const Candidates* candidates, const Candidate* chosen) noexcept nogil:
    """From the read alone: against the candidates that claim the same bases, and those not found."""
    cdef double odds = chosen.weight - 1 + likelihood_of(unlisted_cost(candidates.state))
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate != chosen and compete(chosen, candidate, candidates.state.query.length):
            odds += candidate.weight * likelihood_of(candidate.cost - chosen.cost)
    return phred_of(odds, 1)


cdef const Candidate* draw_best(const Candidates* candidates) noexcept nogil:
    cdef Draw draw = start_draw(candidates.state.query.hash)
    cdef const Candidate* chosen = NULL
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.reportable and wins(&draw, candidate.cost, candidate.weight):
            chosen = candidate
    return chosen


cdef Choice choose_alone(Candidates* candidates) noexcept nogil:
    cdef const Candidate* chosen = draw_best(candidates)
    return Choice(chosen, lone_mapq(candidates, chosen) if chosen != NULL else 0, False)


cdef bint is_bare_repeat(
    const ReadState* state, const Candidate* candidate, const int8_t* symbols
) noexcept nogil:
    """Whether a candidate aligns only a simple repeat, which goes on in the read.

    Little tells it from the repeat's other runs but its length, and the read does not have that length.
    """
    cdef int32_t length = state.query.length, start = candidate.read_start, stop = candidate.read_stop
    cdef Section around = Section(max(0, start - 2 * REPEAT_SLACK), min(length, stop + 2 * REPEAT_SLACK))
    cdef Tract tract
    if max(start, length - stop) < REPEAT_SLACK:
        return False
    if not find_tract(Pattern(state.query.codes[candidate.strand], symbols), around, &tract):
        return False
    cdef int32_t before = start - tract.start, after = tract.stop - stop
    return max(before, after) >= REPEAT_SLACK and min(before, after) > -REPEAT_SLACK
