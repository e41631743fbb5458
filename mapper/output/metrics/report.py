"""What a report is made of. Whatever is to be in it is one entry of a `Report`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from mapper.output.header import Contigs
from mapper.output.statistics import Statistics

MARKUP = "<>&\"'`\\"


class Results(NamedTuple):
    sample: str
    statistics: Statistics
    contigs: Contigs


class Column(NamedTuple):
    """A number for each sample. `value` gives None if the run has no such number."""

    name: str
    title: str
    description: str
    value: Callable[[Statistics], float | None]
    unit: str = "%"
    decimals: int = 2
    scale: str = "Blues"  # one of ColorBrewer's
    alarms: tuple[float, float] | None = None  # beyond the first a value is amber, beyond the second red
    is_general: bool = False  # whether MultiQC's General Statistics has it too
    in_summary: str | None = None  # its name in the last line of the log


class Plot(NamedTuple):
    """`data` gives the points of each line, or the parts of each bar, by its label. It may give none."""

    name: str
    title: str
    description: str
    data: Callable[[Results], Mapping[str, Mapping[int, float] | Mapping[str, float]]]
    x_label: str | None  # None for bars
    y_label: str
    settings: Mapping[str, object] = {}  # more of MultiQC's `pconfig`, such as {"xlog": True}
    colours: Mapping[str, str] = {}  # of the parts of a bar


class File(NamedTuple):
    """It is named PREFIX + `ending`. `text` gives None if the run has nothing for it."""

    ending: str
    text: Callable[[Results], str | None]


class Report(NamedTuple):
    columns: Sequence[Column] = ()
    plots: Sequence[Plot] = ()
    files: Sequence[File] = ()


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def as_table(rows: Iterable[Iterable[object]]) -> str:
    """With tabs between the cells, and nothing for None."""
    return "".join("\t".join(map(as_cell, row)) + "\n" for row in rows)


def as_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)


def inert(name: str) -> str:
    """MultiQC puts a name into its page as it is, so markup is spelled as in a URL."""
    return "".join(
        letter
        if letter.isprintable() and letter not in MARKUP
        else "".join(f"%{byte:02X}" for byte in os.fsencode(letter))
        for letter in name
    )
