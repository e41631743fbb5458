"""From a read's anchors to its candidates: score each diagonal, chain neighbours, align the best chains."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport llabs

from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.extend cimport Extender, Target
from mapper.align.scope cimport admits
from mapper.align.scoring cimport FOR_STRETCHES, Scoring, gap_penalty, without_clip_penalties
from mapper.align.ungapped cimport Ungapped, best_ungapped
from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append, release, reserve, words_of
from mapper.index.text cimport contig_at
from mapper.index.view cimport Index
from mapper.reference.windows cimport fetch_window
from mapper.search.diagonals cimport diagonal_of, note_of, prefetch_diagonal, separation, strand_of
from mapper.search.query cimport are_opposite


cdef enum:
    GAPS_PER_CHAIN = 4  # of the longest kind
    SHORTEST_PART = 12  # bases that only one part of a split read explains
    MOST_NEIGHBOURS = 24  # tried on each side of a diagonal
    MOST_RIVALS = 8  # chains aligned for the same bases
    MOST_CHAINS = 24
    UNSEEN_MATCHES = 12  # the most that a stretch beyond a gap is taken to score, if nothing points to it
    NONE = -1
    RANK_SHIFT = 32
    HIGHEST_SCORE = 1 << 20

cdef struct Link:  # the best stretch on one diagonal, and the best chain that ends with it
    int64_t diagonal
    Ungapped ungapped
    int32_t contig
    int32_t strand
    int32_t score
    int32_t losses  # to the mismatches of its own stretch
    int32_t previous
    int32_t chain_start  # in the read
    bint is_used


cdef int add_links(
    Chainer chainer, const Candidates* candidates, const uint64_t* anchors, size_t count
) except -1 nogil:
    cdef const Index* index = chainer.extender.index
    cdef int32_t contig, losses, length = candidates.state.query.length
    cdef const Scoring* scoring = &candidates.state.scoring[FOR_STRETCHES]
    cdef const uint8_t* text
    cdef Ungapped ungapped
    cdef int64_t diagonal
    cdef size_t number, ahead
    cdef uint64_t key
    chainer.links.count = 0
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prefetch_diagonal(index, anchors[ahead], length)
        key = anchors[number]
        diagonal = diagonal_of(key)
        contig = contig_at(index, min(max(diagonal + note_of(key), 0), <int64_t>index.length - 1))
        if diagonal > <int64_t>index.length or diagonal < -length:  # from the spacer before an index's mirror
            continue
        if not admits(chainer.extender.scope, candidates.state, contig, strand_of(key)):
            continue
        if chainer.links.count and separation(anchors[number - 1], key) == 0:
            if last_link(chainer).contig == contig:
                continue
        text = fetch_window(index, contig, diagonal, diagonal + length, &chainer.scratch)
        ungapped = best_ungapped(scoring, text, candidates.state.query.codes[strand_of(key)], length)
        losses = scoring.match * (ungapped.stop - ungapped.start)
        losses -= without_clip_penalties(scoring, ungapped.score, ungapped.start, ungapped.stop, length)
        (<Link*>append(&chainer.links, sizeof(Link)))[0] = Link(
            diagonal, ungapped, contig, strand_of(key), ungapped.score, losses, NONE, ungapped.start, False
        )
    return 0


cdef inline Link* last_link(Chainer chainer) noexcept nogil:
    return <Link*>chainer.links.data + chainer.links.count - 1


cdef inline void try_join(const Scoring* scoring, Link* links, int32_t before, int32_t after) noexcept nogil:
    cdef const Link* left = &links[before]
    cdef Link* right = &links[after]
    cdef int32_t shift = right.diagonal - left.diagonal
    cdef int32_t overlap = max(0, left.ungapped.stop - right.ungapped.start - min(shift, 0))
    cdef int32_t score = (
        left.score + right.ungapped.score + scoring.left_clip + scoring.right_clip - scoring.match * overlap
        - gap_penalty(scoring.deletion if shift > 0 else scoring.insertion, max(shift, -shift))
    )
    # Mismatches where the two overlap have been paid for twice, and the alignment may need neither.
    cdef int32_t hope = min(scoring.match * overlap, left.losses + right.losses)
    if score + hope > max(left.score, right.score) and left.ungapped.start < right.ungapped.start and (
        left.ungapped.stop < right.ungapped.stop
    ):
        right.score = max(score, left.score + 1, right.score + 1)
        right.previous = before
        right.chain_start = left.chain_start


cdef inline bint are_neighbours(Chainer chainer, const Link* one, const Link* other) noexcept nogil:
    return one.strand == other.strand and one.contig == other.contig and (
        llabs(one.diagonal - other.diagonal) <= chainer.longest_gap
    )


cdef int join_links(Chainer chainer, const Scoring* scoring) except -1 nogil:
    """Extend chains along the read. Neighbouring diagonals are neighbours in the list."""
    cdef Link* links = <Link*>chainer.links.data
    cdef int32_t number, after, before, direction, joinable = 0, count = chainer.links.count
    cdef uint64_t* order = <uint64_t*>reserve(&chainer.ranking, count * sizeof(uint64_t))
    for number in range(count):
        order[joinable] = <uint64_t>links[number].ungapped.start << RANK_SHIFT | number
        joinable += (number > 0 and are_neighbours(chainer, &links[number - 1], &links[number])) or (
            number + 1 < count and are_neighbours(chainer, &links[number], &links[number + 1])
        )
    sort_keys(order, joinable, &chainer.scratch)
    for number in range(joinable):
        after = <uint32_t>order[number]
        for direction in range(-1, 2, 2):
            before = after + direction
            while 0 <= before < count and (before - after) * direction <= MOST_NEIGHBOURS and (
                are_neighbours(chainer, &links[before], &links[after])
            ):
                try_join(scoring, links, before, after)
                before += direction
    return 0


cdef Target claim_chain(Link* links, int32_t number, int32_t widest) noexcept nogil:
    cdef Link* link = &links[number]
    cdef Target target = Target(
        link.diagonal, link.diagonal, link.diagonal, link.contig, link.strand, 1, False, False, False
    )
    while number != NONE:
        link = &links[number]
        if max(target.last, link.diagonal) - min(target.first, link.diagonal) > widest:
            break
        link.is_used = True
        target.first = min(target.first, link.diagonal)
        target.last = max(target.last, link.diagonal)
        number = link.previous
    return target


cdef inline bint is_covered(const Link* link, const Link* better, int32_t length) noexcept nogil:
    """Whether a better chain has most of this one's bases."""
    cdef int32_t start = better.chain_start, stop = better.ungapped.stop
    if are_opposite(link.strand, better.strand):
        start, stop = length - stop, length - start
    cdef int32_t overlap = min(stop, link.ungapped.stop) - max(start, link.chain_start)
    return 2 * overlap > link.ungapped.stop - link.chain_start


cdef inline bint is_worth_aligning(
    const Link* link, const Link** taken, int count, int32_t length, int32_t least_score
) noexcept nogil:
    """Not if a far better chain covers it. Half a chain may be all that was seeded."""
    cdef int number, rivals = 0
    if least_score:
        return not link.is_used and (count == 0 or link.score >= least_score)
    for number in range(count):
        if is_covered(link, taken[number], length):
            rivals += 1
            if rivals == MOST_RIVALS or 5 * link.score < 2 * taken[number].score:
                return False
    return not link.is_used and link.ungapped.stop > link.ungapped.start


cdef inline int32_t stretch_score(const Scoring* scoring, const Link* link) noexcept nogil:
    return scoring.match * (link.ungapped.stop - link.ungapped.start) - link.losses


cdef bint is_left_over(const Candidates* candidates, const Link* link) noexcept nogil:
    """Whether a stretch could be a part of its own, and no candidate at its locus has nearly all of it."""
    cdef const Scoring* scoring = &candidates.state.scoring[FOR_STRETCHES]
    cdef Ungapped stretch = link.ungapped
    cdef const Candidate* candidate
    cdef size_t number
    if stretch_score(scoring, link) < scoring.min_score:
        return False
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.strand == link.strand and candidate.start < link.diagonal + stretch.stop and (
            link.diagonal + stretch.start < candidate.stop
            and max(candidate.read_start - stretch.start, stretch.stop - candidate.read_stop) < SHORTEST_PART
        ):
            return False
    return True


cdef int align_chain(
    Chainer self, Candidates* candidates, Link* links, int32_t last, bint is_rival
) except -1 nogil:
    """Where a gap did not pay after all, the stretch beyond it is a candidate by itself."""
    cdef Target target = claim_chain(links, last, GAPS_PER_CHAIN * self.longest_gap)
    cdef bint is_one_stretch = target.first == target.last
    cdef const Scoring* scoring = candidates.state.scoring
    cdef int32_t hope = max(UNSEEN_MATCHES * scoring.match - gap_penalty(scoring.cheapest_gap, 1), 0)
    if is_one_stretch and stretch_score(scoring, &links[last]) + hope < scoring.min_mate_score:
        return 0
    target.is_gap_free = is_rival and is_one_stretch and links[last].score < scoring.min_mate_score
    self.extender.add_local(candidates, target)
    while last != NONE and not is_one_stretch and not is_rival:
        if is_left_over(candidates, &links[last]):
            target.first = target.last = target.final = links[last].diagonal
            target.is_gap_free = True
            self.extender.add_local(candidates, target)
        last = links[last].previous
    return 0


cdef inline size_t turned(size_t number, size_t turn, size_t count) noexcept nogil:
    return number + turn - (count if number + turn >= count else 0)


cdef class Chainer:
    def __cinit__(self, Extender extender not None, options):
        self.extender, self.longest_gap = extender, options.longest_gap

    def __dealloc__(self):
        release(&self.links)
        release(&self.ranking)
        release(&self.scratch)

    cdef int add_candidates(
        self, Candidates* candidates, const uint64_t* anchors, size_t count, int32_t least_score
    ) except -1 nogil:
        """`anchors` are sorted diagonal keys, each noting a position of the read that is in the contig.

        With a `least_score` they are of rivals only: the best chain is aligned, and those that score so much.
        """
        cdef const Link* taken[MOST_CHAINS]
        cdef int32_t taken_count = 0, length = candidates.state.query.length
        cdef uint32_t number, link
        add_links(self, candidates, anchors, count)
        join_links(self, &candidates.state.scoring[FOR_STRETCHES])
        cdef Link* links = <Link*>self.links.data
        cdef uint64_t* ranking = words_of(&self.ranking)
        cdef size_t link_count = self.links.count
        cdef size_t turn = candidates.state.query.hash % max(link_count, <size_t>1)
        # Equal chains are ranked from a point that the hash picks, lest the first copies of a repeat win.
        for number in range(link_count):
            link = turned(number, turn, link_count)
            ranking[number] = <uint64_t>(HIGHEST_SCORE - links[link].score) << RANK_SHIFT | number
        sort_keys(ranking, link_count, &self.scratch)
        for number in range(link_count):
            link = turned(<uint32_t>ranking[number], turn, link_count)
            if is_worth_aligning(&links[link], taken, taken_count, length, least_score):
                align_chain(self, candidates, links, link, least_score > 0)
                taken[taken_count] = &links[link]
                taken_count += 1
                if taken_count == MOST_CHAINS:
                    break
        return 0
