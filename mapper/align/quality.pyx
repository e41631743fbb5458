"""Choose among a read's places, and say in MAPQ how likely the choice is wrong."""

from libc.math cimport log10, pow
from libc.stdint cimport int8_t, int32_t

from mapper.align.place cimport (
    Choice,
    Draw,
    Place,
    Places,
    Subject,
    compete,
    place_at,
    start_draw,
    unlisted_cost,
    wins,
)
from mapper.align.scoring cimport NEGLIGIBLE_COST
from mapper.search.tracts cimport Pattern, Section, Tract, find_tract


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


cdef void weigh(Places* places) noexcept nogil:
    """Set the best cost and the likelihoods. There must be a place."""
    cdef size_t number
    cdef Place* place
    places.best_cost = place_at(places, 0).cost
    for number in range(1, places.items.count):
        places.best_cost = min(places.best_cost, place_at(places, number).cost)
    for number in range(places.items.count):
        place = place_at(places, number)
        place.likelihood = likelihood_of(place.cost - places.best_cost)


cdef int lone_mapq(const Places* places, const Place* chosen) noexcept nogil:
    """From the read alone: against the places that claim the same bases, and those not found."""
    cdef double odds = chosen.weight - 1 + likelihood_of(unlisted_cost(places.subject))
    cdef const Place* place
    cdef size_t number
    for number in range(places.items.count):
        place = place_at(places, number)
        if place != chosen and compete(chosen, place, places.subject.query.length):
            odds += place.weight * likelihood_of(place.cost - chosen.cost)
    return phred_of(odds, 1)


cdef const Place* draw_best(const Places* places) noexcept nogil:
    cdef Draw draw = start_draw(places.subject.query.hash)
    cdef const Place* chosen = NULL
    cdef const Place* place
    cdef size_t number
    for number in range(places.items.count):
        place = place_at(places, number)
        if place.reportable and wins(&draw, place.cost, place.weight):
            chosen = place
    return chosen


cdef Choice choose_alone(Places* places) noexcept nogil:
    cdef const Place* chosen = draw_best(places)
    return Choice(chosen, lone_mapq(places, chosen) if chosen != NULL else 0, False)


cdef bint is_bare_repeat(const Subject* subject, const Place* place, const int8_t* symbols) noexcept nogil:
    """Whether a place aligns only a simple repeat, which goes on in the read.

    Little tells it from the repeat's other runs but its length, and the read does not have that length.
    """
    cdef int32_t length = subject.query.length, start = place.read_start, stop = place.read_stop
    cdef Section around = Section(max(0, start - 2 * REPEAT_SLACK), min(length, stop + 2 * REPEAT_SLACK))
    cdef Tract tract
    if max(start, length - stop) < REPEAT_SLACK:
        return False
    if not find_tract(Pattern(subject.query.codes[place.strand], symbols), around, &tract):
        return False
    cdef int32_t before = start - tract.start, after = tract.stop - stop
    return max(before, after) >= REPEAT_SLACK and min(before, after) > -REPEAT_SLACK
