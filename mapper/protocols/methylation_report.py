"""Methylation in the statistics and the report: by context, by cycle (M-bias) and by contig."""

from collections.abc import Iterator, Sequence
from functools import partial

from mapper.output.metrics.report import Column, File, Plot, Report, Results, as_table, inert, percent
from mapper.output.statistics import Statistics

CONTEXTS = ("CpG", "CHG", "CHH")  # of a cytosine
CALLS = [f"{context.lower()}_{state}" for context in CONTEXTS for state in ("methylated", "unmethylated")]
MOST_PLOTTED = 30  # contigs, from either end of the reference: spike-ins tend to come last
LEAST_PLOTTED_CALLS = 100


def methylation(context: str, statistics: Statistics) -> float | None:
    kept, lost = (statistics.counts.get(f"{context.lower()}_{no}methylated", 0) for no in ("", "un"))
    return percent(kept, kept + lost)


def is_profiled(statistics: Statistics) -> bool:
    return f"contig_{CALLS[0]}" in statistics.histograms


def bias_rows(statistics: Statistics) -> Iterator[Sequence[object]]:
    """As Bismark's methylation extractor writes them."""
    for mate in (1, 2) if statistics.paired else (1,):
        cycles = range(1, max(statistics.histograms[f"read{mate}_mapped"], default=0) + 1)
        for context in CONTEXTS:
            kept, lost = (
                statistics.histograms[f"read{mate}_{context.lower()}_{no}methylated"] for no in ("", "un")
            )
            title = f"{context} context" + f" (R{mate})" * statistics.paired
            yield from ([title], ["=" * len(title)])
            yield "position", "count methylated", "count unmethylated", "% methylation", "coverage"
            for cycle in cycles:
                calls = kept[cycle] + lost[cycle]
                yield (
                    cycle,
                    kept[cycle],
                    lost[cycle],
                    f"{100 * kept[cycle] / calls:.2f}" if calls else "",
                    calls,
                )
            yield ()


def bias_table(results: Results) -> str | None:
    return as_table(bias_rows(results.statistics)) if is_profiled(results.statistics) else None


def calls_by_contig(results: Results) -> dict[str, list[int]]:
    """The `CALLS` of each contig that has any."""
    if not is_profiled(results.statistics):
        return {}
    columns, names = (
        [results.statistics.histograms[f"contig_{name}"] for name in CALLS],
        results.contigs.names,
    )
    numbers = sorted(set[int]().union(*columns))
    return {names[number - 1]: [column[number] for column in columns] for number in numbers}


def converted(calls: Sequence[int]) -> float | None:
    return percent(sum(calls[1::2]), sum(calls))


def conversion_table(results: Results) -> str | None:
    if not is_profiled(results.statistics):
        return None
    header = [
        "contig",
        *CALLS,
        "percent_converted",
        "percent_converted_in_cpg",
        "percent_converted_outside_cpg",
    ]
    rows = (
        [name, *calls, converted(calls), converted(calls[:2]), converted(calls[2:])]
        for name, calls in calls_by_contig(results).items()
    )
    return as_table([header, *rows])


def unconverted_by_contig(part: slice, results: Results) -> dict[str, dict[str, float]]:
    rates = [
        (inert(name), 100 * sum(calls[part][::2]) / sum(calls[part]))
        for name, calls in calls_by_contig(results).items()
        if sum(calls[part]) >= LEAST_PLOTTED_CALLS
    ]
    return {results.sample: dict(rates[:MOST_PLOTTED] + rates[-MOST_PLOTTED:])} if len(rates) > 1 else {}


BY_CONTIG = {"categories": True, "style": "lines+markers", "ymin": 0}
REPORT = Report(
    columns=[
        Column(
            context.lower(),
            f"Methylated {context}",
            f"Of the cytosines read in {context}, those not converted",
            partial(methylation, context),
            is_general=context != "CHG",
            in_summary=f"m{context}",
        )
        for context in CONTEXTS
    ],
    plots=[
        Plot(
            "cpg",
            "Methylation in CpG, by contig",
            "An unmethylated spike-in such as lambda should be near 0%, and a methylated one near 100%.",
            partial(unconverted_by_contig, slice(0, 2)),
            "Contig",
            "% not converted",
            BY_CONTIG | {"ymax": 100},
        ),
        Plot(
            "non_cpg",
            "Methylation outside CpG, by contig",
            "On an unmethylated spike-in, this is the share of cytosines that the conversion missed.",
            partial(unconverted_by_contig, slice(2, None)),
            "Contig",
            "% not converted",
            BY_CONTIG | {"y_minrange": 2},
        ),
    ],
    files=[File(".M-bias.txt", bias_table), File(".conversion.tsv", conversion_table)],
)
