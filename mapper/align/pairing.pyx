"""Choose the candidates of two mates together, and give each its MAPQ from all the ways they could pair."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.candidate cimport (
    Candidate, Candidates, Choice, are_rivals, candidate_at, compete, extent_of, is_same_locus, overlap_of,
)
from mapper.align.geometry cimport APART, NEARBY_BASES, Fit, fit_on, may_be_mates, reach_on
from mapper.align.mapq cimport (
    choose_alone, draw_best, likelihood_of, lone_mapq, phred_of, tie_credit, tied_excess, weigh,
)
from mapper.align.mate_rescue cimport MateRescue
from mapper.align.read_state cimport all_bases, is_sample, is_searchable, unlisted_cost, unlisted_gap_cost
from mapper.align.scoring cimport (
    IMPROPER_PAIR_COST, MAX_MAPQ, NEGLIGIBLE_COST, RANDOM_BASE_COST, UNPAIRED_PENALTY,
)
from mapper.core.draw cimport Draw, mix, start_draw, wins
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport append, release, reserve
from mapper.reference.windows cimport circle_length


cdef enum:
    NUMBER_BITS = 20
    MOST_SEARCHES = 12  # for each read, near candidates of its mate
    SEARCH_MARGIN = 40  # a pair that must cost so much more than the best is not looked for
    ENOUGH_TIES = 4  # more equal pairs change neither the choice nor MAPQ
    NEARLY_TIED = 4  # Phred; their insert sizes keep most such pairs from being quite equal
    NO_COST = 1 << 28
    SURE_MAPQ = 20
    CONFIRMED_PERCENT = 140  # of its cost, for a difference that both mates show: it is no sequencing error

cdef struct Standing:
    int32_t cost  # of the best pair, proper or not
    int32_t ties  # proper pairs at that cost, or nearly


cdef inline int32_t joint_cost(
    const Candidate* one, const Candidate* other, int32_t own, int32_t mates
) noexcept nogil:
    """The sum of a cost of each mate. Where the two overlap, they may well pay for the same difference."""
    cdef int64_t overlap = overlap_of(one, other)
    cdef int64_t shorter = min(one.stop - one.start, other.stop - other.start)
    if overlap == 0:
        return own + mates
    cdef int64_t shared = min(own, mates) * min(2 * overlap, shorter) // shorter
    return own + mates - shared * (200 - CONFIRMED_PERCENT) // 100


cdef inline float pair_weight(const Candidates* mates, const Pair* pair) noexcept nogil:
    return min(member(mates, pair, 0).weight, member(mates, pair, 1).weight)


cdef inline int add_pair(
    Pairer pairer, const Candidates* mates, Candidate* first, Candidate* second
) except -1 nogil:
    cdef Fit fit = pairer.fit(mates, first, second)
    if fit.cost == APART or (not fit.proper and (first.needs_partner or second.needs_partner)):
        return 0
    cdef Pair* pair = <Pair*>append(&pairer.pairs, sizeof(Pair))
    pair.numbers[0], pair.numbers[1] = first - candidate_at(&mates[0], 0), second - candidate_at(&mates[1], 0)
    pair.cost = fit.cost + mates[0].best_cost + mates[1].best_cost
    pair.cost += joint_cost(first, second, first.cost - mates[0].best_cost, second.cost - mates[1].best_cost)
    pair.proper = fit.proper
    first.has_partner |= fit.proper
    second.has_partner |= fit.proper
    return 0


cdef int list_pairs(Pairer pairer, Candidates* mates) except -1 nogil:
    cdef size_t number, slot, count = mates[1].items.count
    cdef uint64_t* order = <uint64_t*>reserve(&pairer.order, count * sizeof(uint64_t))
    cdef int32_t length = mates[0].state.query.length + mates[1].state.query.length
    cdef int64_t reach, offset, usual_reach = pairer.geometry.longest + NEARBY_BASES + 2 * length
    cdef Candidate* first
    cdef Candidate* second
    usual_reach += pairer.most_skipped
    pairer.pairs.count = 0
    for number in range(count):
        order[number] = <uint64_t>candidate_at(&mates[1], number).start << NUMBER_BITS | number
    sort_keys(order, count, &pairer.scratch)
    for number in range(mates[0].items.count):
        first = candidate_at(&mates[0], number)
        offset = first.start - pairer.index.contig_starts[first.contig]
        reach = reach_on(usual_reach, offset, circle_length(pairer.index, first.contig))
        for slot in range(first_from(order, count, max(0, first.start - reach) << NUMBER_BITS), count):
            second = candidate_at(&mates[1], order[slot] % (1 << NUMBER_BITS))
            if second.start > first.start + reach:
                break
            if first.contig == second.contig and may_be_mates(first.strand, second.strand):
                add_pair(pairer, mates, first, second)
    return 0


cdef int survey(Pairer pairer, Candidates* mates, Standing* standing) except -1 nogil:
    """Weigh the candidates known so far and list their proper pairs."""
    cdef int32_t mate
    cdef size_t number
    standing[0] = Standing(pairer.improper_cost, 0)
    for mate in range(2):
        mates[mate].best_cost = NO_COST
        if mates[mate].items.count:
            weigh(&mates[mate])
        standing.cost += mates[mate].best_cost
    list_pairs(pairer, mates)
    for number in range(pairer.pairs.count):
        standing.cost = min(standing.cost, (<Pair*>pairer.pairs.data)[number].cost)
    for number in range(pairer.pairs.count):
        standing.ties += (<Pair*>pairer.pairs.data)[number].cost <= standing.cost + NEARLY_TIED
    return 0


cdef inline int32_t least_unlisted_cost(const Candidates* candidates) noexcept nogil:
    """What a candidate that the search has not listed costs at best: one more error, or one long gap."""
    return min(candidates.best_cost + candidates.state.unlisted_margin, unlisted_gap_cost(candidates.state))


cdef Candidate* next_to_search(
    const Candidates* partners, const Candidates* sought, Standing standing
) noexcept nogil:
    """The cheapest candidate of the partner near which the read may yet be found and matter."""
    cdef int32_t limit = standing.cost - least_unlisted_cost(sought)
    cdef bint may_lack_rivals = is_sample(sought.state) or sought.state.beside_mate != 0
    cdef Draw draw = start_draw(partners.state.query.hash)
    cdef Candidate* chosen = NULL
    cdef Candidate* candidate
    cdef size_t number
    limit += SEARCH_MARGIN if standing.ties < ENOUGH_TIES else -1
    for number in range(partners.items.count):
        candidate = candidate_at(partners, number)
        if candidate.cost <= limit and not candidate.mate_sought and not candidate.needs_partner:
            if (may_lack_rivals or not candidate.has_partner) and wins(&draw, candidate.cost, 1):
                chosen = candidate
    return chosen


cdef inline bint has_paired_crowds(const Candidates* mates, Standing standing) noexcept nogil:
    """If both reads have too many best hits to list, one pair of those is enough: MAPQ will be 0."""
    if not (is_sample(mates[0].state) and is_sample(mates[1].state) and standing.ties):
        return False
    return standing.cost - mates[0].best_cost - mates[1].best_cost < RANDOM_BASE_COST


cdef int complete_pairs(Pairer pairer, Candidates* mates) except -1 nogil:
    cdef Standing standing
    cdef int mate, _turn
    cdef size_t known
    cdef Candidate* partner
    cdef bint searched = pairer.rescues_mates
    survey(pairer, mates, &standing)
    for _turn in range(MOST_SEARCHES):
        if not searched or has_paired_crowds(mates, standing):
            break
        searched = False
        for mate in range(2):
            partner = next_to_search(&mates[1 - mate], &mates[mate], standing)
            if partner != NULL and is_searchable(mates[mate].state):
                searched = partner.mate_sought = True
                known = mates[mate].cigars.count
                pairer.mate_rescue.seek(pairer.geometry, partner, mate, &mates[mate])
                if mates[mate].cigars.count > known:
                    survey(pairer, mates, &standing)
    return 0


cdef inline bint is_lesser_part(
    const Candidates* candidates, const Candidate* candidate, const Candidate* best
) noexcept nogil:
    """Of a split read whose best part is sure. That one is primary, as callers of rearrangements expect."""
    if best == NULL or candidate.score >= best.score or candidate.needs_partner:
        return False
    cdef bint is_apart = not compete(candidate, best, candidates.state.query.length)
    return is_apart and lone_mapq(candidates, best, all_bases(candidates.state)) >= SURE_MAPQ


cdef inline bint may_be_chosen(const Candidates* mates, const Pair* pair, const Choice* alone) noexcept nogil:
    cdef const Candidate* candidate
    cdef int mate
    for mate in range(2):
        candidate = member(mates, pair, mate)
        if not candidate.reportable or is_lesser_part(&mates[mate], candidate, alone[mate].candidate):
            return False
    return True


cdef void draw_pair(Pairer pairer, const Candidates* mates, Choice* choices) noexcept nogil:
    """The cheapest proper pair, unless each read's own best candidate is better despite the penalty."""
    cdef Draw draw = start_draw(mix(mates[0].state.query.hash, 0) + mates[1].state.query.hash)
    cdef Choice alone[2]
    cdef const Pair* pair
    cdef size_t number
    cdef int mate
    for mate in range(2):
        choices[mate] = alone[mate] = Choice(draw_best(&mates[mate]), 0, False)
    wins(&draw, mates[0].best_cost + mates[1].best_cost + pairer.improper_cost, 0)
    for number in range(pairer.pairs.count):
        pair = <Pair*>pairer.pairs.data + number
        if may_be_chosen(mates, pair, alone) and wins(&draw, pair.cost, pair_weight(mates, pair)):
            for mate in range(2):
                choices[mate] = Choice(member(mates, pair, mate), 0, pair.proper)


cdef struct Mass:  # summed likelihoods of one read's candidates
    double listed
    double best  # of those that claim the chosen one's bases
    double unlisted
    double unexplored  # its listed rivals near which the mate was not looked for


cdef inline bint is_unexplored(const Candidate* candidate) noexcept nogil:
    return not candidate.has_partner and not candidate.mate_sought


cdef Mass mass_of(const Candidates* candidates, const Candidate* chosen) noexcept nogil:
    cdef Mass mass = Mass(0, 0, 0, 0)
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        mass.listed += candidate.weight * candidate.likelihood
        if chosen == NULL or compete(chosen, candidate, candidates.state.query.length):
            mass.best = max(mass.best, candidate.likelihood)
            if is_unexplored(candidate) and (chosen == NULL or not is_same_locus(candidate, chosen)):
                mass.unexplored += candidate.weight * candidate.likelihood
    mass.unlisted = mass.best * likelihood_of(unlisted_cost(candidates.state))
    return mass


cdef double unseen_pairs(
    const Candidates* mates, const Choice* choices, int mate, Mass own, Mass other, double right
) noexcept nogil:
    """The likelihood of pairs that were not looked for.

    It is (own.unlisted + own.unexplored) * (other.unlisted + other.unexplored), less the product of the two
    unexplored terms. Each of the read's own terms is capped at the odds that it would have without the mate.
    """
    cdef const Candidate* chosen = choices[mate].candidate
    cdef int32_t own_cost = unlisted_cost(mates[mate].state), mate_cost = unlisted_cost(mates[1 - mate].state)
    cdef int32_t both_cost = joint_cost(chosen, choices[1 - mate].candidate, own_cost, mate_cost)
    cdef double both_unlisted = own.best * other.best * likelihood_of(both_cost)
    cdef double unlisted = min(
        both_unlisted + own.unlisted * other.unexplored, own.unlisted * right / chosen.likelihood
    )
    return unlisted + min(own.unexplored * other.unlisted, own.unexplored * right / chosen.likelihood)


cdef int32_t pair_credit(const Candidates* mates, const Choice* choices, const Pair* pair) noexcept nogil:
    """A shift within a tandem repeat gets none: the mate has decided on that place."""
    cdef const Candidate* chosen
    cdef int32_t mate, excess = 0
    for mate in range(2):
        chosen = choices[mate].candidate
        if chosen != NULL and overlap_of(chosen, member(mates, pair, mate)) == 0:
            excess += tied_excess(&mates[mate], chosen, member(mates, pair, mate))
    return tie_credit(excess)


cdef int paired_mapq(
    Pairer pairer, const Candidates* mates, const Choice* choices, int mate, Mass own, Mass other
) noexcept nogil:
    cdef const Candidates* candidates = &mates[mate]
    cdef const Candidate* chosen = choices[mate].candidate
    cdef int32_t cost, length = candidates.state.query.length
    cdef double improper = likelihood_of(pairer.improper_cost) * other.listed
    cdef double right = chosen.likelihood * improper
    cdef double wrong = (own.unlisted + (chosen.weight - 1) * chosen.likelihood) * improper
    cdef const Candidate* candidate
    cdef const Pair* pair
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if are_rivals(chosen, candidate, length):
            cost = candidate.cost - candidates.best_cost
            cost -= tie_credit(tied_excess(candidates, chosen, candidate))
            wrong += candidate.weight * likelihood_of(cost) * improper
    for number in range(pairer.pairs.count):
        pair = <Pair*>pairer.pairs.data + number
        candidate = member(mates, pair, mate)
        cost = pair.cost - mates[0].best_cost - mates[1].best_cost
        if candidate == chosen:
            right += likelihood_of(cost)
            wrong += (pair_weight(mates, pair) - 1) * likelihood_of(cost)
        elif are_rivals(chosen, candidate, length):
            wrong += pair_weight(mates, pair) * likelihood_of(cost - pair_credit(mates, choices, pair))
    if choices[mate].proper:  # else a mere guess at unseen pairs would outweigh every true rearrangement
        wrong += unseen_pairs(mates, choices, mate, own, other, right)
    cdef int mapq = phred_of(wrong, right)
    if choices[mate].proper and mapq < MAX_MAPQ:  # a concordant mate never lowers it
        return max(mapq, lone_mapq(candidates, chosen, all_bases(candidates.state)))
    return mapq


cdef class Pairer:
    def __cinit__(self, MateRescue mate_rescue not None, options):
        self.mate_rescue = mate_rescue
        self.index = mate_rescue.chainer.extender.index
        self.rescues_mates, self.joins_mates = options.rescue_mates, options.pair_mates
        self.improper_cost = IMPROPER_PAIR_COST
        if options.unpaired_penalty is not None:
            cost = IMPROPER_PAIR_COST * options.unpaired_penalty // (UNPAIRED_PENALTY * options.scores[0])
            self.improper_cost = min(cost, NEGLIGIBLE_COST)

    def __dealloc__(self):
        release(&self.pairs)
        release(&self.order)
        release(&self.scratch)

    cdef Fit fit(
        self, const Candidates* mates, const Candidate* first, const Candidate* second
    ) noexcept nogil:
        cdef int64_t circle = circle_length(self.index, first.contig)
        return fit_on(self.geometry, extent_of(first), extent_of(second), circle)

    cdef int choose(self, Candidates* mates, Choice* choices) except -1 nogil:
        cdef Mass masses[2]
        cdef int mate
        complete_pairs(self, mates)
        if mates[0].items.count == 0 or mates[1].items.count == 0 or not self.joins_mates:
            for mate in range(2):
                choices[mate] = choose_alone(&mates[mate])
            return 0
        draw_pair(self, mates, choices)
        for mate in range(2):
            masses[mate] = mass_of(&mates[mate], choices[mate].candidate)
        for mate in range(2):
            if choices[mate].candidate != NULL:
                choices[mate].mapq = paired_mapq(self, mates, choices, mate, masses[mate], masses[1 - mate])
        return 0
