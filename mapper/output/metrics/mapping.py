"""How many reads mapped, how surely, and to which contigs."""

from collections.abc import Callable

from mapper.output.metrics.report import Column, File, Plot, Report, Results, as_table
from mapper.output.statistics import Statistics, median

OUTCOMES = {"unique": "Mapped to one place", "multiple": "Mapped to several", "unmapped": "Not mapped"}
COLOURS = ("#437bb1", "#a6c8e8", "#b1084c")


def share(name: str) -> Callable[[Statistics], float | None]:
    return lambda statistics: statistics.percent(name) if name in statistics.counts else None


def proper_share(statistics: Statistics) -> float | None:
    return statistics.percent("properly_paired") if statistics.paired else None


def mean_errors(statistics: Statistics) -> float | None:
    errors = statistics.histograms["errors"]
    return sum(value * count for value, count in errors.items()) / errors.total() if errors else None


def median_insert(statistics: Statistics) -> float | None:
    inserts = statistics.histograms["insert_size"]
    return median(inserts)[0] if inserts else None


def outcomes(results: Results) -> dict[str, dict[str, int]]:
    return {results.sample: {part: results.statistics.counts[name] for name, part in OUTCOMES.items()}}


def mapq_shares(results: Results) -> dict[str, dict[int, float]]:
    """Cumulative, as most reads share the highest value and would flatten the rest."""
    mapqs, shares = results.statistics.histograms["mapq"], {}
    remaining = total = mapqs.total()
    for mapq in range(max(mapqs, default=-1) + 1):
        shares[mapq] = 100 * remaining / total
        remaining -= mapqs[mapq]
    return {results.sample: shares}


def mapq_table(results: Results) -> str:
    return as_table([("mapq", "reads"), *sorted(results.statistics.histograms["mapq"].items())])


def idxstats(results: Results) -> str:
    mapped, unmapped = (results.statistics.histograms[f"contig_{kind}"] for kind in ("mapped", "unmapped"))
    contigs = enumerate(zip(results.contigs.names, results.contigs.lengths, strict=True), 1)
    rows = [(name, length, mapped[number], unmapped[number]) for number, (name, length) in contigs]
    return as_table([*rows, ("*", 0, 0, unmapped[0])])


REPORT = Report(
    columns=[
        Column(
            "reads",
            "Reads",
            "Reads in the input; each mate counts",
            lambda statistics: statistics.counts["reads_in"],
            "",
            0,
            alarms=(1000, 1),
            is_general=True,
        ),
        Column(
            "mapped",
            "Mapped",
            "Of all reads, those that have an alignment",
            share("mapped"),
            scale="RdYlGn",
            alarms=(80, 50),
            is_general=True,
            in_summary="mapped",
        ),
        Column(
            "unique",
            "One place",
            "Of all reads, those with one likeliest place: MAPQ above 3",
            share("unique"),
            scale="RdYlGn",
            is_general=True,
            in_summary="unique",
        ),
        Column(
            "multiple",
            "Several places",
            "Of all reads, those that fit several places alike: MAPQ up to 3",
            share("multiple"),
            scale="OrRd",
        ),
        Column(
            "rescued",
            "Partial matches",
            "Of all reads, those that map only if clipped, or with more differences than the error bound",
            share("rescued"),
            scale="OrRd",
        ),
        Column(
            "properly_paired",
            "Proper pairs",
            "Of all reads, those at the expected distance from their mate",
            proper_share,
            scale="RdYlGn",
            is_general=True,
            in_summary="properly paired",
        ),
        Column(
            "duplicates",
            "Duplicates",
            "Of all reads, those marked as copies of another",
            share("duplicates"),
            scale="OrRd",
            in_summary="duplicates",
        ),
        Column(
            "errors",
            "Differences per read",
            "Mean of the bases by which a mapped read differs from the reference",
            mean_errors,
            "",
            scale="OrRd",
        ),
        Column("insert_size", "Insert size", "Median length of the proper pairs", median_insert, " bp", 0),
    ],
    plots=[
        Plot(
            "mapped",
            "Mapped reads",
            "Many reads that do not map suggest contamination, or the wrong reference.",
            outcomes,
            None,
            "Reads",
            {"hide_zero_cats": False},
            dict(zip(OUTCOMES.values(), COLOURS, strict=True)),
        ),
        Plot(
            "mapq",
            "Mapping quality",
            "The mapped reads that a filter would keep. At MAPQ 20, one in 100 may be misplaced.",
            mapq_shares,
            "Least MAPQ",
            "% of mapped reads",
            {"ymin": 0, "ymax": 100},
        ),
    ],
    files=[File(".idxstats.tsv", idxstats), File(".mapq.tsv", mapq_table)],
)
