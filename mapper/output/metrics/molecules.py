"""Molecules and ATAC fragments in the report."""

from collections import Counter

from mapper.output.metrics.report import Column, Plot, Report, Results, percent
from mapper.output.statistics import Statistics

LARGEST_FAMILY = 100  # in the plot, whose last point holds all from there on
LONGEST_PLOTTED = 1000  # bases: five nucleosomes
NUCLEOSOME = 147  # bases
RANK_STEP = 1.05  # from one point of the rank plot to the next, at least


def family_size(statistics: Statistics) -> float | None:
    sizes = statistics.histograms.get("family_size")
    return sum(size * count for size, count in sizes.items()) / sizes.total() if sizes else None


def nucleosome_free(statistics: Statistics) -> float | None:
    lengths = statistics.histograms.get("fragment_length", Counter())
    return percent(sum(count for length, count in lengths.items() if length < NUCLEOSOME), lengths.total())


def families(results: Results) -> dict[str, dict[int, float]]:
    sizes = results.statistics.histograms.get("family_size", Counter())
    shares = dict.fromkeys(range(1, min(max(sizes, default=0), LARGEST_FAMILY) + 1), 0.0)
    for size, count in sizes.items():
        shares[min(size, LARGEST_FAMILY)] += 100 * count / sizes.total()
    return {results.sample: shares}


def cell_ranks(results: Results) -> dict[str, dict[int, float]]:
    """The first and the last barcode with each number of fragments, thinned for a logarithmic axis."""
    cells = results.statistics.histograms.get("fragments_per_cell", Counter())
    points: dict[int, float] = {}
    rank, plotted, last = 0, 0, cells.total()
    for fragments, count in sorted(cells.items(), reverse=True):
        for place in (rank + 1, rank + count):
            if place >= RANK_STEP * plotted or place == last:
                points[plotted := place] = fragments
        rank += count
    return {results.sample: points}


def ladder(results: Results) -> dict[str, dict[int, float]]:
    lengths = results.statistics.histograms.get("fragment_length", Counter())
    shown, total = range(1, min(max(lengths, default=0), LONGEST_PLOTTED) + 1), lengths.total()
    return {results.sample: {length: 100 * lengths[length] / total for length in shown}}


REPORT = Report(
    columns=[
        Column(
            "molecules",
            "Molecules",
            "Reads or pairs that differ in place, cell or UMI",
            lambda statistics: statistics.counts.get("molecules"),
            unit="",
            decimals=0,
            is_general=True,
        ),
        Column("family_size", "Family size", "Reads or pairs for each molecule, on average", family_size, ""),
        Column(
            "fragments",
            "Fragments",
            "Lines in the file of fragments",
            lambda statistics: statistics.counts.get("fragments"),
            unit="",
            decimals=0,
            is_general=True,
        ),
        Column("nucleosome_free", "Nucleosome-free", f"Fragments under {NUCLEOSOME} bases", nucleosome_free),
    ],
    plots=[
        Plot(
            "families",
            "Sizes of families",
            "How often each molecule was read. If most were read once, more sequencing would find more.",
            families,
            "Reads or pairs of one molecule",
            "% of molecules",
            {"ymin": 0, "x_decimals": False},
        ),
        Plot(
            "cells",
            "Fragments for each cell",
            "Cells lie to the left of the steep drop, and empty droplets to the right.",
            cell_ranks,
            "Rank of the barcode",
            "Fragments",
            {"xlog": True, "ylog": True},
        ),
        Plot(
            "ladder",
            "Nucleosome ladder",
            "A good ATAC library has a peak under 100 bases, and further ones about 200 bases apart.",
            ladder,
            "Length of the fragment",
            "% of fragments",
            {"ymin": 0, "smooth_points": LONGEST_PLOTTED},
        ),
    ],
)
