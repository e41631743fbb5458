"""The search scheme for a layout: walks of the index that between them reach every site.

The pattern is cut in two. With k errors, either the side near the tip has at most a, or the far side at
most k - 1 - a. Exact positions make their side rarer, so the best cut and a depend on the layout and on the
size of the text. They are chosen by the work to be expected in random text, and so is the depth at which a
walk ends and leaves its rows to the verifier.

Each bulge makes another pattern, to be found with mismatches only. Those whose bulges lie on one side share
the walks of the other.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from math import expm1, inf
from typing import NamedTuple

from mapper.search.schemes import scheme
from mapper.tools.sites.rules import Layout

BASES = 4
NODES_PER_ROW = 0.7  # what locating and screening cost
NODES_PER_GAPPED_ROW = 4
SKEW = 2  # a pattern from a real genome meets so many times the rows that chance would give it
EDITS_PER_MISMATCH = 2  # how many more ways to err gaps make


class Bulge(NamedTuple):
    position: int
    size: int  # negative for RNA


class Leg(NamedTuple):
    """Positions of the bulged pattern, in either direction, and bounds on the errors made up to their end."""

    first: int
    stop: int
    lower: int
    upper: int


class Walk(NamedTuple):
    bulge: Bulge
    legs: tuple[Leg, ...]
    is_loose: bool  # gaps may lie between its rows and the tip


class Side(NamedTuple):
    """The positions before or after a cut of the pattern without bulges, and the errors allowed there."""

    is_far: bool
    cut: int
    errors: int


class Job(NamedTuple):
    bulge: Bulge
    side: Side
    is_shared: bool  # by several bulges on the other side, so that its walks end at the cut


NO_BULGE = Bulge(0, 0)


def plan_walks(layout: Layout, text_length: int) -> list[Walk]:
    planner = Planner(layout, text_length)
    bulges = [
        Bulge(position, size)
        for size in range(-layout.rna_bulge, layout.dna_bulge + 1)
        for position in layout.bulge_positions(size)
        if size
    ]
    middle = max(layout.length // 2, layout.head)
    near = [bulge for bulge in bulges if bulge.position < middle]
    far = [bulge for bulge in bulges if bulge.position >= middle]
    first_cut = max(layout.head, 1)
    jobs = [
        *planner.cover(near, range(middle + max(layout.rna_bulge - 1, 0), layout.length)),
        *planner.cover(far, range(first_cut, middle + 1)),
    ]
    # The two shared sides do not overlap, so they may already have every site without a bulge.
    if sum(job.side.errors + 1 for job in jobs if job.is_shared) <= layout.max_errors:
        jobs += planner.cover([NO_BULGE], range(first_cut, layout.length))
    return [walk for job in jobs for walk in planner.cheapest(job)[1]]


class Planner:
    def __init__(self, layout: Layout, text_length: int) -> None:
        self.layout = layout
        self.text_length = text_length
        self.cheapest = cache(self.find_cheapest)

    def cover(self, bulges: Sequence[Bulge], cuts: range) -> Iterator[Job]:
        """For bulges that all lie on the same side of each of the cuts."""
        if bulges:
            for side in min(self.splits(bulges, cuts), key=lambda sides: self.cost(bulges, *sides)):
                if is_shared(bulges[0], side):
                    yield Job(NO_BULGE, side, True)
                else:
                    yield from (Job(bulge, side, False) for bulge in bulges)

    def splits(self, bulges: Sequence[Bulge], cuts: range) -> Iterator[tuple[Side, ...]]:
        """The whole pattern, and for each share of the errors the cuts where the sides cost alike."""
        most = self.layout.max_errors
        yield (Side(False, self.layout.length, most),)
        for errors in range(most):
            pairs = [(Side(False, cut, errors), Side(True, cut, most - 1 - errors)) for cut in cuts]
            even = bisect_left(
                pairs, 0.0, key=lambda pair: self.cost(bulges, pair[1]) - self.cost(bulges, pair[0])
            )
            yield from pairs[max(even - 1, 0) : even + 1]

    def cost(self, bulges: Sequence[Bulge], *sides: Side) -> float:
        """The middle bulge of each size stands for all of that size."""
        by_size = [list(group) for _, group in groupby(bulges, key=lambda bulge: bulge.size)]
        return sum(
            self.cheapest(Job(NO_BULGE, side, True))[0]
            if is_shared(bulges[0], side)
            else sum(len(same) * self.cheapest(Job(same[len(same) // 2], side, False))[0] for same in by_size)
            for side in sides
        )

    def find_cheapest(self, job: Job) -> tuple[float, list[Walk]]:
        """The side is walked from its outer end with all its errors, or by the scheme for so many."""
        bulge, side, ends_at_cut = job
        length = self.layout.length + bulge.size
        cut = side.cut if side.is_far else side.cut + bulge.size
        own, rest = (
            (range(cut, length)[::-1], range(cut)[::-1]) if side.is_far else (range(cut), range(cut, length))
        )
        onward = [] if ends_at_cut else [(rest, 0, self.layout.max_errors)]
        is_loose = self.layout.allows_gaps or (ends_at_cut and side.is_far)
        choices = []
        for searches in filter(
            None, ([[(own, 0, side.errors)]], self.scheme_searches(own, side.errors, length))
        ):
            ends = [self.cut_short(bulge, self.legs([*parts, *onward], length)) for parts in searches]
            choices.append((sum(cost for cost, _ in ends), [Walk(bulge, legs, is_loose) for _, legs in ends]))
        return min(choices)

    def scheme_searches(self, side: range, errors: int, length: int) -> list[list[tuple[range, int, int]]]:
        """The positions that may err are shared out evenly. There are no searches if they are too few."""
        start, stop = min(side), max(side) + 1
        free = range(max(start, self.layout.head), min(stop, length - self.layout.tail))
        if len(free) <= errors:
            return []
        edges = [start, *(free[len(free) * part // (errors + 1)] for part in range(1, errors + 1)), stop]
        return [
            [
                (range(edges[part], edges[part + 1])[:: 1 if part > search.order[0] else -1], lower, upper)
                for part, lower, upper in zip(*search, strict=True)
            ]
            for search in scheme(errors)
        ]

    def legs(self, parts: Sequence[tuple[range, int, int]], length: int) -> Iterator[Leg]:
        """With gaps a walk puts errors off, even into exact positions: only its first leg keeps to them."""
        layout = self.layout
        is_first = True
        for positions, lower, upper in parts:
            runs = groupby(positions, key=lambda position: layout.head <= position < length - layout.tail)
            stretches = [(is_free, list(run)) for is_free, run in runs]
            for number, (is_free, run) in enumerate(stretches):
                may_err_later = any(is_free for is_free, _ in stretches[number + 1 :])
                yield Leg(
                    run[0],
                    run[-1] + positions.step,
                    0 if layout.allows_gaps or may_err_later else lower,
                    upper if is_free or (layout.allows_gaps and not is_first) else 0,
                )
                is_first = False

    def cut_short(self, bulge: Bulge, legs: Iterator[Leg]) -> tuple[float, tuple[Leg, ...]]:
        """The legs as far as it pays to walk them, and the cost in nodes."""
        row_cost = NODES_PER_GAPPED_ROW if self.layout.allows_gaps else NODES_PER_ROW
        strings = [1.0] + [0.0] * self.layout.max_errors  # that the walk admits so far, by their errors
        rows_each, nodes = float(self.text_length), 0.0
        best: tuple[float, tuple[Leg, ...]] = (inf, ())
        walked: list[Leg] = []
        for leg in legs:
            step = 1 if leg.first < leg.stop else -1
            for stop in range(leg.first + step, leg.stop + step, step):
                nodes -= sum(strings) * expm1(-rows_each)
                lower = leg.lower if stop == leg.stop else 0
                strings = self.extended(strings, self.matching_bases(bulge, stop - step), lower, leg.upper)
                rows_each /= BASES
                cost = nodes + row_cost * sum(strings) * rows_each * SKEW
                if cost < best[0]:
                    best = cost, (*walked, Leg(leg.first, stop, lower, leg.upper))
                if nodes + 1 >= best[0]:
                    return best
            walked.append(leg)
        return best

    def extended(self, strings: list[float], right: int, lower: int, upper: int) -> list[float]:
        wrong = (BASES - right) * (EDITS_PER_MISMATCH if self.layout.allows_gaps else 1)
        counts = [right * count for count in strings]
        for errors in range(upper):
            counts[errors + 1] += wrong * strings[errors]
        counts[:lower] = [0.0] * lower
        return counts

    def matching_bases(self, bulge: Bulge, position: int) -> int:
        if position < len(self.layout.pam):
            return self.layout.pam[position].bit_count()
        return BASES if 0 <= position - bulge.position < bulge.size else 1


def is_shared(bulge: Bulge, side: Side) -> bool:
    return bulge.size != 0 and side.is_far == (bulge.position < side.cut)
