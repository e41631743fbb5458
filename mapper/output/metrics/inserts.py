"""Insert sizes, as Picard's CollectInsertSizeMetrics gives them with INCLUDE_DUPLICATES=true."""

import math
from collections import Counter

from mapper.output.metrics.report import File, Report, Results, as_table, inert
from mapper.output.statistics import median, quantile

ORIENTATIONS = ("FR", "RF", "TANDEM")
LEAST_SHARE = 0.05  # of the pairs, for an orientation to be listed
DEVIATIONS = 10  # above the median; what lies beyond is left out of the mean and the histogram
WIDTHS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)  # percent of the pairs
FIELDS = (
    *("MEDIAN_INSERT_SIZE", "MODE_INSERT_SIZE", "MEDIAN_ABSOLUTE_DEVIATION", "MIN_INSERT_SIZE"),
    *("MAX_INSERT_SIZE", "MEAN_INSERT_SIZE", "STANDARD_DEVIATION", "READ_PAIRS", "PAIR_ORIENTATION"),
    *(f"WIDTH_OF_{width}_PERCENT" for width in WIDTHS),
    *("SAMPLE", "LIBRARY", "READ_GROUP"),
)


def insert_histogram(orientation: str) -> str:
    return f"inserts_{orientation.lower()}"


def distances(sizes: Counter[int], centre: int, scale: int = 1) -> Counter[int]:
    found = Counter[int]()
    for size, count in sizes.items():
        found[abs(scale * size - centre)] += count
    return found


def describe(orientation: str, sizes: Counter[int]) -> tuple[list[object], Counter[int]]:
    """Its row, and the sizes that are no outliers."""
    doubled_median = sum(median(sizes))  # a median may end in a half
    middle, deviation = doubled_median / 2, sum(median(distances(sizes, doubled_median, 2))) / 4
    kept = Counter({size: count for size, count in sizes.items() if size <= middle + DEVIATIONS * deviation})
    mean = sum(size * count for size, count in kept.items()) / kept.total()
    squares = math.fsum(count * (size - mean) ** 2 for size, count in kept.items())
    spread = math.sqrt(squares / (kept.total() - 1)) if kept.total() > 1 else "?"
    mode = min(sizes, key=lambda size: (-sizes[size], size))
    from_middle = distances(sizes, int(middle))
    widths = [2 * quantile(from_middle, -(-width * sizes.total() // 100)) + 1 for width in WIDTHS]
    row = [middle, mode, deviation, min(sizes), max(sizes), mean, spread, sizes.total(), orientation]
    return [*row, *widths, None, None, None], kept


def insert_size_metrics(results: Results) -> str | None:
    found = {name: results.statistics.histograms[insert_histogram(name)] for name in ORIENTATIONS}
    pairs = sum(sizes.total() for sizes in found.values())
    if not pairs:
        return None
    listed = [name for name, sizes in found.items() if sizes.total() >= LEAST_SHARE * pairs]
    rows, kept = zip(*(describe(name, found[name]) for name in listed), strict=True)
    return as_table(
        [
            ["## htsjdk.samtools.metrics.StringHeader"],
            # MultiQC takes the sample's name from this line, up to a space.
            [f"# eprmap, in the manner of CollectInsertSizeMetrics INPUT=[{inert(results.sample)}]"],
            [],
            ["## METRICS CLASS", "picard.analysis.InsertSizeMetrics"],
            FIELDS,
            *rows,
            [],
            ["## HISTOGRAM", "java.lang.Integer"],
            ["insert_size", *(f"All_Reads.{name.lower()}_count" for name in listed)],
            *([size, *(sizes[size] for sizes in kept)] for size in sorted(set().union(*kept))),
            [],
        ]
    )


REPORT = Report(files=[File(".insert_size_metrics.txt", insert_size_metrics)])
