"""Results as Markdown tables and plots."""

from bisect import bisect
from collections.abc import Iterator
from itertools import groupby
from math import log10
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .measure import Row, Rows

Section = dict[str, Any]  # title, machine and rows

COLUMNS = {
    "version": ("Version", "{}"),
    "read_count": ("Reads", "{:,}"),
    "cpu": ("CPU s", "{:,.2f}"),
    "ratio": ("CPU ratio", "{:,.2f}"),
    "wall": ("Wall s", "{:,.2f}"),
    "speed_up": ("Speed-up", "{:.2f}"),
    "memory": ("Peak MB", "{:,.0f}"),
    "index_size": ("Index MB", "{:,.0f}"),
    "output_size": ("Output MB", "{:,.0f}"),
    "duplicates": ("Duplicates", "{:,}"),
    "unlike_picard": ("Unlike Picard's", "{:,}"),
    "nanoseconds": ("ns a read", "{:,.0f}"),
    "misses": ("Cache misses a read", "{:,.1f}"),
    "pairs_pct": ("% of the pairs", "{:.1f}"),
    "per_read": ("CPU µs a read", "{:,.1f}"),
    "mapped_pct": ("Mapped %", "{:.2f}"),
    "correct_pct": ("Correct %", "{:.2f}"),
    "q20_correct_pct": ("Correct at MAPQ ≥ 20, %", "{:.2f}"),
    "q20_wrong": ("Wrong at MAPQ ≥ 20", "{:,}"),
    "q30_wrong": ("Wrong at MAPQ ≥ 30", "{:,}"),
    "q50_wrong": ("Wrong at MAPQ ≥ 50", "{:,}"),
    "snp_f1": ("SNP F1", "{:.2f}"),
    "indel_f1": ("Indel F1", "{:.2f}"),
    "snp_errors": ("SNP errors", "{:,}"),
    "indel_errors": ("Indel errors", "{:,}"),
    "snp_bias": ("Reference bias at SNPs, %", "{:.2f}"),
    "indel_bias": ("At indels, %", "{:.2f}"),
    "calmd_changes": ("Tags that calmd changes", "{:,}"),
    "records": ("Records", "{:,}"),
    "rabema": ("Rabema intervals, of a sample", "{}"),
    "rabema_invalid": ("Invalid for Rabema", "{:,}"),
    "missed": ("Bowtie's hits missed", "{:,}"),
    "covering_n": ("More, over an N", "{:,}"),
    "extra": ("More, otherwise", "{:,}"),
    "percent": ("Part of the work, %", "{:.2f}"),
    "thread_limit": ("Limits at threads", "{:,.0f}"),
    "rss": ("Sum of RSS, MB", "{:,.0f}"),
    "pss": ("Sum of PSS, MB", "{:,.0f}"),
    "failed": ("Failed", "{}"),
}
BARS = ("cpu", "wall", "memory", "q20_wrong")
DOTS = ("q20_correct_pct", "snp_f1", "indel_f1")  # their axes do not start at 0, so a bar would mislead
MAPQ_RANGES = (1, 10, 20, 30)  # from 30 on, errors are too rare to be told apart
OURS, THEIRS = "#0b6bcb", "#9aa4af"
STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "eprmap", "font.size": 9}
NO_METADATA = {"Date": None, "Creator": None}


def with_ratios(rows: Rows) -> Rows:
    """CPU time over that of the first row, where all rows do comparable work."""
    first = next(iter(rows.values()))
    if "cpu" not in first or "per_read" in first or any("speed_up" in row for row in rows.values()):
        return rows
    return {
        label: row | {"ratio": row["cpu"] / first["cpu"]} if "cpu" in row else row
        for label, row in rows.items()
    }


def cell(row: Row, column: str) -> str:
    return COLUMNS[column][1].format(row[column]) if column in row else ""


def table(name: str, section: Section) -> str:
    rows = with_ratios(section["rows"])
    columns = [column for column in COLUMNS if any(column in row for row in rows.values())]
    latest = max(row["run"] for row in rows.values())
    earlier = [label for label, row in rows.items() if row["run"] != latest]
    cells = [["", *(COLUMNS[column][0] for column in columns)], ["---", *["---:"] * len(columns)]]
    cells += [[label, *(cell(row, column) for column in columns)] for label, row in rows.items()]
    commands = [row["command"] for row in rows.values() if "command" in row]
    paragraphs = [
        f"## {name}",
        f"{section['title']}. {section['machine']}.",
        "\n".join(f"| {' | '.join(line)} |" for line in cells),
        *([f"From an earlier run: {', '.join(earlier)}."] if earlier else []),
        *(f"**Fault:** {row['fault']}" for row in rows.values() if "fault" in row),
        *(["\n".join(["```", *dict.fromkeys(commands), "```"])] if commands else []),
    ]
    return "\n\n".join(paragraphs) + "\n"


def draw_panel(axes: Axes, rows: Rows, column: str) -> None:
    values = [row[column] for row in rows.values()]
    colours = [OURS if label.startswith("eprmap") else THEIRS for label in rows]
    if column in DOTS:
        axes.scatter(values, list(rows), color=colours)
        span = max(max(values) - min(values), 0.5)
        axes.set_xlim(min(values) - 0.1 * span, max(values) + 0.5 * span)
    else:
        axes.barh(list(rows), values, color=colours, height=0.65)
        axes.set_xlim(0, 1.4 * max(values) or 1)
        axes.set_xticks([])
        axes.spines["bottom"].set_visible(False)
    for place, row in enumerate(rows.values()):
        axes.annotate(
            cell(row, column), (row[column], place), (5, 0), textcoords="offset points", va="center"
        )
    axes.set_title(COLUMNS[column][0], loc="left", fontsize="medium")
    axes.tick_params(left=False)
    axes.spines[["top", "right"]].set_visible(False)


def plot(section: Section, path: Path) -> None:
    timed = [(label, row) for label, row in section["rows"].items() if "cpu" in row]
    rows = dict(sorted(timed, key=lambda item: -item[1]["cpu"]))
    columns = [name for name in COLUMNS if name in BARS + DOTS and all(name in row for row in rows.values())]
    with rc_context(STYLE):
        figure = Figure((1 + 1.9 * len(columns), 1 + 0.3 * len(rows)), layout="constrained")
        panels = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
        for axes, column in zip(panels, columns, strict=True):
            draw_panel(axes, rows, column)
        figure.suptitle(section["title"], x=0.01, horizontalalignment="left", fontweight="bold")
        figure.savefig(path, metadata=NO_METADATA)


def calibration(counts: list[list[int]]) -> Iterator[tuple[float, float, bool]]:
    """For each range of MAPQ: the error claimed and observed, in Phred, and whether there was any."""
    for _, group in groupby(counts, lambda count: bisect(MAPQ_RANGES, count[0])):
        members = list(group)
        total, wrong = (sum(member[column] for member in members) for column in (1, 2))
        claimed = sum(reads * 10 ** (-mapq / 10) for mapq, reads, _ in members)
        yield 10 * log10(total / claimed), 10 * log10(total / max(wrong, 1)), wrong > 0


def plot_calibration(sections: dict[str, Section], path: Path) -> None:
    with rc_context(STYLE):
        figure = Figure((4.6, 4), layout="constrained")
        axes = figure.subplots()
        axes.plot([0, 60], [0, 60], color=THEIRS, linewidth=1)
        for name, section in sections.items():
            points = list(calibration(section["rows"]["eprmap"]["mapq_reads_wrong"]))
            (line,) = axes.plot([point[0] for point in points], [point[1] for point in points], label=name)
            for claimed, observed, erred in points:
                axes.plot(claimed, observed, "o" if erred else "^", color=line.get_color())
        axes.set(xlabel="MAPQ claimed", ylabel="Error observed, in Phred")
        axes.set_title("A triangle is a lower bound: no read was wrong", loc="left", fontsize="medium")
        axes.legend(frameon=False)
        figure.savefig(path, metadata=NO_METADATA)


def write_report(sections: dict[str, Section], folder: Path) -> None:
    scored = {
        name: each for name, each in sections.items() if "mapq_reads_wrong" in each["rows"].get("eprmap", {})
    }
    if scored:
        plot_calibration(scored, folder / "mapq.svg")
    tables = [table(name, section) for name, section in sections.items()]
    (folder / "tables.md").write_text("\n".join(tables), encoding="utf-8")
    for name, section in sections.items():
        if "cpu" in section["rows"].get("eprmap", {}) and len(section["rows"]) > 1:
            plot(section, folder / f"{name}.svg")
