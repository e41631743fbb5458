"""What a run did, as counts and histograms that add up over threads, lanes and shards."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from mapper import __version__

FORMAT_VERSION = 1


@dataclass
class Statistics:
    """The fields are those of the JSON file; docs/reference.md defines them."""

    paired: bool
    threads: int
    shard: tuple[int, int]
    counts: dict[str, int]
    histograms: dict[str, Counter[int]]
    insert_model: dict[str, object] | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    lanes: list[dict[str, object]] = field(default_factory=list)
    duplicates_by: list[str] = field(default_factory=list)

    def add(self, lane: "Statistics") -> None:
        """The insert model stays that of the first lane with pairs."""
        self.paired |= lane.paired
        self.counts |= {name: self.counts.get(name, 0) + count for name, count in lane.counts.items()}
        self.seconds |= {name: self.seconds.get(name, 0) + time for name, time in lane.seconds.items()}
        for name, bins in lane.histograms.items():
            self.histograms.setdefault(name, Counter()).update(bins)
        self.insert_model = self.insert_model or lane.insert_model
        self.notes += lane.notes
        self.lanes += lane.lanes

    def percent(self, name: str) -> float:
        return 100 * self.counts[name] / max(self.counts["reads_in"], 1)


def full_report(statistics: Statistics) -> dict[str, object]:
    histograms = {name: dict(sorted(bins.items())) for name, bins in statistics.histograms.items()}
    seconds = {name: round(value, 6) for name, value in statistics.seconds.items()}
    version = {"format_version": FORMAT_VERSION, "eprmap_version": __version__}
    return version | vars(statistics) | {"histograms": histograms, "seconds": seconds}


def quantile(histogram: Counter[int], rank: int) -> int:
    """The value that is at this place, from 1, if all are sorted."""
    values = sorted(histogram)
    totals = accumulate(histogram[value] for value in values)
    return next(value for value, total in zip(values, totals, strict=True) if total >= rank)


def median(histogram: Counter[int]) -> tuple[int, int]:
    """The two values in the middle, which are one if their number is odd."""
    return quantile(histogram, (histogram.total() + 1) // 2), quantile(histogram, histogram.total() // 2 + 1)
