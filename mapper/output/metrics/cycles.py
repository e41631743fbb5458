"""Errors, clipping and adapters by cycle: a base's place in the read as it was sequenced, from 1."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from mapper.output.metrics.report import Column, File, Plot, Report, Results, as_table, percent
from mapper.output.statistics import Statistics

ADAPTERS = {  # the 12 bases with which each begins
    "adapter_truseq": b"AGATCGGAAGAG",
    "adapter_nextera": b"CTGTCTCTTATA",
    "adapter_small_rna": b"TGGAATTCTCGG",
    "adapter_mgi_1": b"AAGTCGGAGGCC",
    "adapter_mgi_2": b"AAGTCGGATCGT",
}
CYCLE_COUNTS = ("reads", "mapped", "clipped", "inserted", "mismatches", "deletions", *ADAPTERS)
ERRORS = ("inserted", "mismatches", "deletions")
MATES = (1, 2)

Curve = Callable[[Statistics, int], dict[int, float]]


def cycle_histogram(mate: int, name: str) -> str:
    return f"read{mate}_{name}"


def by_cycle(statistics: Statistics, names: Sequence[str], mates: Sequence[int] = MATES) -> Counter[int]:
    """The sum of these counts."""
    histograms = (statistics.histograms.get(cycle_histogram(mate, name)) for mate in mates for name in names)
    return sum(filter(None, histograms), Counter[int]())


def aligned(statistics: Statistics, mates: Sequence[int] = MATES) -> Counter[int]:
    return by_cycle(statistics, ["mapped"], mates) - by_cycle(statistics, ["clipped"], mates)


def error_rate(statistics: Statistics) -> float | None:
    return percent(by_cycle(statistics, ERRORS).total(), aligned(statistics).total())


def clipped_share(statistics: Statistics) -> float | None:
    return percent(by_cycle(statistics, ["clipped"]).total(), by_cycle(statistics, ["mapped"]).total())


def adapter_share(statistics: Statistics) -> float | None:
    return percent(by_cycle(statistics, list(ADAPTERS)).total(), by_cycle(statistics, ["reads"])[1])


def percentages(parts: Counter[int], wholes: Counter[int]) -> dict[int, float]:
    return {cycle: 100 * parts[cycle] / whole for cycle, whole in sorted(wholes.items())}


def error_curve(statistics: Statistics, mate: int) -> dict[int, float]:
    return percentages(by_cycle(statistics, ERRORS, [mate]), aligned(statistics, [mate]))


def clipping_curve(statistics: Statistics, mate: int) -> dict[int, float]:
    return percentages(by_cycle(statistics, ["clipped"], [mate]), by_cycle(statistics, ["mapped"], [mate]))


def adapter_curve(statistics: Statistics, mate: int) -> dict[int, float]:
    starts, reads = by_cycle(statistics, list(ADAPTERS), [mate]), by_cycle(statistics, ["reads"], [mate])
    curve, begun = {}, 0
    for cycle in sorted(reads):
        begun += starts[cycle]
        curve[cycle] = 100 * begun / reads[1]
    return curve


def lines(curve: Curve, results: Results) -> dict[str, dict[int, float]]:
    """The mate comes first, as MultiQC may cut off the end of a name."""
    if not results.statistics.paired:
        return {results.sample: curve(results.statistics, 1)}
    return {f"R{mate} {results.sample}": curve(results.statistics, mate) for mate in MATES}


def rows(statistics: Statistics) -> Iterator[Sequence[object]]:
    yield "read", "cycle", *CYCLE_COUNTS
    for mate in MATES:
        columns = [by_cycle(statistics, [name], [mate]) for name in CYCLE_COUNTS]
        yield from ((mate, cycle, *(counts[cycle] for counts in columns)) for cycle in sorted(columns[0]))


REPORT = Report(
    columns=[
        Column(
            "error_rate",
            "Error rate",
            "Mismatches, inserted bases and deletions for 100 aligned bases; true variants count too",
            error_rate,
            scale="OrRd",
            alarms=(3, 5),
            is_general=True,
        ),
        Column(
            "clipped",
            "Clipped bases",
            "Of the bases of mapped reads, those left out of the alignment",
            clipped_share,
            scale="OrRd",
        ),
        Column(
            "adapter",
            "With adapter",
            "Of all reads, those with at least 12 bases of a common adapter",
            adapter_share,
            scale="OrRd",
            is_general=True,
        ),
    ],
    plots=[
        Plot(
            "errors",
            "Errors by cycle",
            "A slow rise is usual. A spike is a cycle that went wrong on the instrument.",
            partial(lines, error_curve),
            "Cycle",
            "% of aligned bases",
            {"ymin": 0},
        ),
        Plot(
            "clipping",
            "Clipping by cycle",
            "Bases that were left out of their read's alignment, such as adapters and poor ends.",
            partial(lines, clipping_curve),
            "Cycle",
            "% of mapped reads",
            {"ymin": 0},
        ),
        Plot(
            "adapters",
            "Reads with adapter",
            "Reads in which an adapter has begun by this cycle, as their fragment was short.",
            partial(lines, adapter_curve),
            "Cycle",
            "% of reads",
            {"ymin": 0, "y_minrange": 5},
        ),
    ],
    files=[File(".cycles.tsv", lambda results: as_table(rows(results.statistics)))],
)
