"""Splicing in the statistics and the report."""

from collections.abc import Mapping
from functools import partial

from mapper.output.metrics.report import Column, Plot, Report, Results, percent
from mapper.output.statistics import Statistics

SPLICES = {"annotated_splices": "Annotated", "new_splices": "New"}
STRANDS = {"sense": "As the gene", "antisense": "Against the gene"}


def share(name: str, among: Mapping[str, str], statistics: Statistics) -> float | None:
    return percent(statistics.counts.get(name, 0), sum(statistics.counts.get(each, 0) for each in among))


def spliced_share(statistics: Statistics) -> float | None:
    return statistics.percent("spliced") if "spliced" in statistics.counts else None


def count_of(name: str, statistics: Statistics) -> float | None:
    return statistics.counts.get(name)


def bar(parts: Mapping[str, str], results: Results) -> dict[str, dict[str, int]]:
    counts = {label: results.statistics.counts.get(name, 0) for name, label in parts.items()}
    return {results.sample: counts} if any(counts.values()) else {}


REPORT = Report(
    columns=[
        Column(
            "spliced",
            "Spliced",
            "Of all reads, those that cross an intron",
            spliced_share,
            is_general=True,
            in_summary="spliced",
        ),
        Column(
            "annotated_splices",
            "Annotated splices",
            "Of the introns in reads with one locus, those that the index's genes have",
            partial(share, "annotated_splices", SPLICES),
            scale="RdYlGn",
            in_summary="of splices annotated",
        ),
        Column(
            "noncanonical_splices",
            "Non-canonical splices",
            "Of the introns in reads with one locus, those without GT-AG, GC-AG or AT-AC",
            partial(share, "noncanonical_splices", SPLICES),
            scale="OrRd",
        ),
        *(
            Column(
                name,
                title,
                f"Different introns that reads cross, {which}",
                partial(count_of, name),
                unit="",
                decimals=0,
            )
            for name, title, which in (
                ("annotated_junctions", "Annotated junctions", "and that the index's genes have"),
                ("new_junctions", "New junctions", "but that the genes lack; without the weak ones"),
            )
        ),
        Column(
            "sense",
            "Sense",
            "Of the spliced reads, those whose fragment's first read runs as the gene does: "
            "near 50% if the library is unstranded, 0% if it is reverse-stranded (dUTP), and 100% if forward",
            partial(share, "sense", STRANDS),
            is_general=True,
            in_summary="sense",
        ),
    ],
    plots=[
        Plot(
            "splices",
            "Splices",
            "The introns in reads with one locus. Many new ones suggest a poor annotation.",
            partial(bar, SPLICES),
            None,
            "Splices",
        ),
        Plot(
            "strandedness",
            "Strandedness",
            "How the first read of a spliced fragment runs. Equal parts mean an unstranded library.",
            partial(bar, STRANDS),
            None,
            "Spliced reads",
        ),
    ],
)
