"""What a run did: as one line, as JSON, and as MultiQC's custom content."""

import os
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from mapper import __version__

FORMAT_VERSION = 1
MULTIQC_SUFFIX = "_mqc.json"
MARKUP = "<>&\"'`\\"
PERCENT = {"suffix": "%", "min": 0, "max": 100, "format": "{:,.2f}"}
CONTEXTS = ("CpG", "CHG", "CHH")  # of a cytosine
WHOLE = {"format": "{:,.0f}"}
MULTIQC_COLUMNS: dict[str, dict[str, object]] = {
    "reads": {"title": "Reads", "description": "Reads in, each mate counted", **WHOLE},
    "mapped": {"title": "Mapped", "description": "Reads with an alignment", "scale": "RdYlGn", **PERCENT},
    "unique": {"title": "Unique", "description": "Mapped with MAPQ above 3", "scale": "RdYlGn", **PERCENT},
    "multiple": {"title": "Multiple", "description": "Mapped with MAPQ up to 3", "scale": "OrRd", **PERCENT},
    "rescued": {
        "title": "Rescued",
        "description": "Mapped beyond the error bound",
        "scale": "OrRd",
        **PERCENT,
    },
    "properly_paired": {"title": "Proper pairs", "description": "Flag 0x2", "scale": "RdYlGn", **PERCENT},
    "duplicates": {
        "title": "Duplicates",
        "description": "Mapped, with flag 0x400",
        "scale": "OrRd",
        **PERCENT,
    },
    "errors": {"title": "Errors", "description": "Mean NM of mapped reads", "min": 0, "format": "{:,.2f}"},
    "insert_size": {"title": "Insert size", "description": "Median over proper pairs", "min": 0, **WHOLE},
    **{
        context.lower(): {"title": f"m{context}", "description": f"Methylated calls in {context}", **PERCENT}
        for context in CONTEXTS
    },
}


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

    def methylation(self) -> dict[str, float]:
        """The percentage in each context that has calls."""
        percentages = {}
        for context in CONTEXTS:
            kept, lost = (self.counts.get(f"{context.lower()}_{no}methylated", 0) for no in ("", "un"))
            if kept + lost:
                percentages[context] = 100 * kept / (kept + lost)
        return percentages

    def summary(self) -> str:
        fractions = ["mapped", "unique", "properly_paired"] if self.paired else ["mapped", "unique"]
        if "duplicates" in self.counts:
            fractions.append("duplicates")
        reads = self.counts["reads_in"]
        parts = [f"{self.percent(name):.2f}% {name.replace('_', ' ')}" for name in fractions]
        parts += [f"{percent:.2f}% m{context}" for context, percent in self.methylation().items()]
        return f"{reads:,} read{'s' * (reads != 1)} in {self.seconds['wall']:.1f} s: {', '.join(parts)}"


def full_report(statistics: Statistics) -> dict[str, object]:
    histograms = {name: dict(sorted(bins.items())) for name, bins in statistics.histograms.items()}
    seconds = {name: round(value, 6) for name, value in statistics.seconds.items()}
    version = {"format_version": FORMAT_VERSION, "eprmap_version": __version__}
    return version | vars(statistics) | {"histograms": histograms, "seconds": seconds}


def median(histogram: Counter[int]) -> int:
    values = sorted(histogram)
    half = histogram.total() / 2
    totals = accumulate(histogram[value] for value in values)
    return next(value for value, total in zip(values, totals, strict=True) if total >= half)


def inert(name: str) -> str:
    """MultiQC puts a sample's name into its page as it is, so markup is spelled as in a URL."""
    return "".join(
        letter
        if letter.isprintable() and letter not in MARKUP
        else "".join(f"%{byte:02X}" for byte in os.fsencode(letter))
        for letter in name
    )


def multiqc_report(statistics: Statistics, sample: str) -> dict[str, object]:
    """One row of a table. MultiQC joins the rows of all files that have the same `id`."""
    row: dict[str, float] = {"reads": statistics.counts["reads_in"]}
    row |= {name: statistics.percent(name) for name in ("mapped", "unique", "multiple", "rescued")}
    if statistics.paired:
        row["properly_paired"] = statistics.percent("properly_paired")
    if "duplicates" in statistics.counts:
        row["duplicates"] = statistics.percent("duplicates")
    if errors := statistics.histograms["errors"]:
        row["errors"] = sum(value * count for value, count in errors.items()) / errors.total()
    if inserts := statistics.histograms["insert_size"]:
        row["insert_size"] = median(inserts)
    row |= {context.lower(): percent for context, percent in statistics.methylation().items()}
    return {
        "id": "eprmap",
        "section_name": "eprmap",
        "description": "How the reads of each sample mapped. Fractions are of all reads.",
        "plot_type": "table",
        "pconfig": {"id": "eprmap_table", "title": "eprmap: mapping", "namespace": "eprmap"},
        "headers": {name: column for name, column in MULTIQC_COLUMNS.items() if name in row},
        "data": {inert(sample): row},
    }


def report_bytes(statistics: Statistics, path: str, sample: str | None = None) -> bytes:
    """For MultiQC, the sample is named after the file unless it is given."""
    import json  # only --stats needs it

    name = os.path.basename(path)
    if name.endswith(MULTIQC_SUFFIX):
        sample = sample or name.removesuffix(MULTIQC_SUFFIX).removesuffix(".eprmap") or "reads"
        report = multiqc_report(statistics, sample)
    else:
        report = full_report(statistics)
    return json.dumps(report, indent=2).encode() + b"\n"
