"""The marking of duplicates on many threads, and its metrics as Picard's MarkDuplicates writes them."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from threading import get_ident

from mapper.core.destination import Scratch
from mapper.core.options import Options
from mapper.core.threads import Pool
from mapper.output.sorting.collector import Collector
from mapper.output.sorting.entries import Entries
from mapper.output.sorting.marking import Judge, Marks
from mapper.output.sorting.runs import Range, gather

UNKNOWN_LIBRARY = "Unknown Library"  # Picard's name for that of reads without one
COLUMNS = (  # as in duplicates.pxd
    "UNPAIRED_READS_EXAMINED",
    "READ_PAIRS_EXAMINED",
    "SECONDARY_OR_SUPPLEMENTARY_RDS",
    "UNMAPPED_READS",
    "UNPAIRED_READ_DUPLICATES",
    "READ_PAIR_DUPLICATES",
    "READ_PAIR_OPTICAL_DUPLICATES",
)
SET_KINDS = ("all_sets", "optical_sets", "non_optical_sets")  # as in marking.pxd
FAMILIES = len(SET_KINDS)
LINK_SIZE = 8  # bytes for each template, in molecules.pyx
MULTIPLES = range(1, 101)  # of the reads, for which the yield is foretold
BISECTIONS = 40


def estimate_library_size(pairs: int, distinct: int) -> int | None:
    """The X of Lander and Waterman: distinct = X (1 - exp(-pairs / X))."""
    if pairs <= distinct:
        return None

    def is_too_small(ratio: float) -> bool:
        return 1 / ratio - 1 + math.exp(-pairs / (ratio * distinct)) > 0

    low, high = 1.0, 100.0
    while is_too_small(high):
        high *= 10
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_small(middle) else (low, middle)
    return int(distinct * (low + high) / 2)


def as_line(*values: object) -> str:
    """Picard gives a fraction six decimals at most."""
    cells = [
        f"{value:.6f}".rstrip("0").rstrip(".") if isinstance(value, float) else value for value in values
    ]
    return "\t".join("" if cell is None else str(cell) for cell in cells)


class Duplication:
    def __init__(self, groups: dict[bytes, str | None], options: Options) -> None:
        """`groups` has the library of each read group, in the order of the header."""
        numbers = {UNKNOWN_LIBRARY: 0}
        self.groups = {
            group: numbers.setdefault(library or UNKNOWN_LIBRARY, len(numbers))
            for group, library in groups.items()
        }
        self.names = list(numbers)
        self.options = options
        self.by_barcodes = options.marks_molecules
        self.new_judge = Judge
        self.family_sizes: Counter[int] = Counter()
        self.shares: list[array[int]] = []  # the counts of each collector and judge
        self.set_sizes: Counter[tuple[int, int]] = Counter()

    def new_share(self) -> "array[int]":
        self.shares.append(share := array("Q", [0]) * (len(self.names) * len(COLUMNS)))
        return share

    def new_collector(self, contig_count: int) -> Collector:
        return Collector(contig_count, self.groups, self.new_share(), self.options)

    def memory_of_marks(self, template_count: int) -> int:
        return template_count * LINK_SIZE if self.by_barcodes else template_count // 8

    def new_marks(self, template_count: int, open_scratch: Callable[[], Scratch] | None) -> Marks:
        """Those of molecules go to a file if they can open one."""
        if not self.by_barcodes:
            return Marks(template_count)
        from mapper.output.sorting.molecules import MoleculeJudge, Molecules  # other runs need not load it

        self.new_judge = MoleculeJudge
        return Molecules(template_count, None if open_scratch is None else open_scratch())

    def judge(self, ranges: Iterator[Range], marks: Marks, pool: Pool) -> None:
        """Set the marks from all ranges of signatures."""
        judges: defaultdict[int | None, Judge] = defaultdict(
            lambda: self.new_judge(marks, self.new_share(), self.options.optical_distance)
        )

        def judge_range(part: Range) -> Entries:
            judges[get_ident()].take_inner(entries := gather(part))
            return entries

        for entries in pool.map(judge_range, ranges):
            judges[None].take_outer(entries)
        for judge in judges.values():
            self.set_sizes += judge.finish()
        for size in [size for counted, size in self.set_sizes if counted == FAMILIES]:
            self.family_sizes[size] = self.set_sizes.pop((FAMILIES, size))

    def libraries(self) -> dict[str, list[int]]:
        """The `COLUMNS` of each that has reads."""
        totals = [sum(parts) for parts in zip(*self.shares, strict=True)]
        rows = {
            name: totals[number * len(COLUMNS) :][: len(COLUMNS)] for number, name in enumerate(self.names)
        }
        return {name: rows[name] for name in sorted(rows) if any(rows[name])}

    def counts(self) -> dict[str, int]:
        """For the statistics."""
        singles, pairs = (
            sum(row[COLUMNS.index(column)] for row in self.libraries().values())
            for column in ("UNPAIRED_READ_DUPLICATES", "READ_PAIR_DUPLICATES")
        )
        molecules = {"molecules": self.family_sizes.total()} if self.by_barcodes else {}
        return {"duplicates": 2 * pairs + singles, "duplicate_pairs": pairs} | molecules

    def histograms(self) -> dict[str, Counter[int]]:
        return {"family_size": self.family_sizes} if self.by_barcodes else {}

    def metrics(self, sample: str) -> str:
        """The second line is where MultiQC looks for the sample's name."""
        lines = ["## htsjdk.samtools.metrics.StringHeader"]
        lines += [f"# eprmap, in the manner of MarkDuplicates INPUT=[{sample}]", ""]
        lines += ["## METRICS CLASS\tpicard.sam.DuplicationMetrics"]
        lines += [as_line("LIBRARY", *COLUMNS, "PERCENT_DUPLICATION", "ESTIMATED_LIBRARY_SIZE")]
        histograms: dict[str, dict[int, float]] = {}
        libraries = self.libraries()
        for name, row in libraries.items():
            singles, pairs, _, _, duplicate_singles, duplicate_pairs, optical = row
            distinct = pairs - duplicate_pairs
            size = estimate_library_size(pairs - optical, distinct)
            fraction = (duplicate_singles + 2 * duplicate_pairs) / max(singles + 2 * pairs, 1)
            lines.append(as_line(name, *row, fraction, size))
            if size and len(libraries) == 1:
                histograms["CoverageMult"] = {
                    multiple: size * (1 - math.exp(-multiple * pairs / size)) / distinct
                    for multiple in MULTIPLES
                }
        for (kind, size), count in sorted(self.set_sizes.items()):
            histograms.setdefault(SET_KINDS[kind], {})[size] = count
        if histograms:
            title = "BIN" if "CoverageMult" in histograms else "set_size"
            lines += ["", "## HISTOGRAM\tjava.lang.Double", as_line(title, *histograms)]
            for size in sorted(set[int]().union(*histograms.values())):
                lines.append(as_line(f"{size}.0", *(counts.get(size, 0) for counts in histograms.values())))
        return "\n".join([*lines, "", ""])
