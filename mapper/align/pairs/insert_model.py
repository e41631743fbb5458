"""The orientation and the insert sizes of a paired-end library."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, e, floor, log10, sqrt

# Whether mates share a strand, and whether the second lies ahead of the first in the first's direction.
ORIENTATIONS = {"FR": (False, True), "RF": (False, False), "FF": (True, True), "RR": (True, False)}
DEFAULT_BOUNDS = (1, 1000)
FEWEST_PAIRS = 20  # to learn sizes from
FEWEST_VOTES = 3  # for an orientation other than FR
LONGEST_LEARNED = 30_000
OUTLIER_SPREADS = 3  # interquartile ranges beyond a quartile
PROPER_DEVIATIONS = 5
LEAST_DEVIATION = 20.0  # amplicons of one size still have indels


@dataclass(frozen=True)
class InsertModel:
    orientation: str
    mean: float
    deviation: float  # 0 if only the bounds are known
    shortest: int
    longest: int
    pairs_seen: int

    def geometry(self) -> dict[str, float]:
        """The fields of the struct in geometry.pxd."""
        same_strand, second_is_ahead = ORIENTATIONS[self.orientation]
        spread = max(self.deviation, LEAST_DEVIATION)
        return {
            "same_strand": same_strand,
            "second_is_ahead": second_is_ahead,
            "shortest": self.shortest,
            "longest": self.longest,
            "mean": self.mean,
            "cost_per_square": 10 * log10(e) / (2 * spread**2) if self.deviation else 0.0,
        }


def estimate_inserts(pairs: Sequence[tuple[str, int]], bounds: tuple[int, int] | None) -> InsertModel:
    """From the orientations and sizes of confidently placed pairs. Given bounds override the sizes."""
    limit = max(LONGEST_LEARNED, bounds[1] if bounds else 0)
    votes = Counter(orientation for orientation, size in pairs if size <= limit)
    orientation = max(
        ORIENTATIONS, key=lambda name: votes[name] * (name == "FR" or votes[name] >= FEWEST_VOTES)
    )
    sizes = sorted(size for kind, size in pairs if kind == orientation and size <= limit)
    if bounds or len(sizes) < FEWEST_PAIRS:
        shortest, longest = bounds or DEFAULT_BOUNDS
        return InsertModel(orientation, (shortest + longest) / 2, 0.0, shortest, longest, len(sizes))
    low, high = sizes[len(sizes) // 4], sizes[3 * len(sizes) // 4]
    reach = OUTLIER_SPREADS * max(high - low, LEAST_DEVIATION)
    usual = [size for size in sizes if low - reach <= size <= high + reach]
    mean = sum(usual) / len(usual)
    deviation = sqrt(sum((size - mean) ** 2 for size in usual) / len(usual))
    spread = PROPER_DEVIATIONS * max(deviation, LEAST_DEVIATION)
    # Facing reads from a fragment that is too short overlap or run into adapter, and are still a pair.
    shortest = 1 if orientation == "FR" else max(1, floor(mean - spread))
    return InsertModel(orientation, mean, deviation, shortest, ceil(mean + spread), len(sizes))
