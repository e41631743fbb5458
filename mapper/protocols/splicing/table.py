"""The table of `--junctions`: STAR's SJ.out.tab, with STAR's default filters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mapper.core.errors import EprmapError
from mapper.input.text_lines import read_lines


class Row(NamedTuple):
    contig: int
    first: int  # the intron's first base, from 1
    last: int
    strand: int  # 0 if unknown, 1 for + and 2 for -
    motif: int
    is_annotated: int
    unique: int
    multiple: int
    overhang: int


class Evidence(NamedTuple):
    """The least that a new junction must have."""

    reads: int
    overhang: int
    distance: int  # of each end from the like end of any other junction


# With no motif, GT-AG, GC-AG and AT-AC:
NEEDED = (Evidence(3, 30, 10), Evidence(1, 12, 0), Evidence(1, 12, 5), Evidence(1, 12, 10))
LONGEST_BY_READS = {1: 50_000, 2: 100_000, 3: 200_000}  # intron of a new junction


def needs_of(row: Row) -> Evidence:
    return Evidence(0, 0, 0) if row.is_annotated else NEEDED[(row.motif + 1) // 2]


def is_supported(row: Row) -> bool:
    reads, length, needs = row.unique + row.multiple, row.last - row.first + 1, needs_of(row)
    is_plausible = row.is_annotated or length <= LONGEST_BY_READS.get(reads, length)
    return bool(is_plausible) and reads >= needs.reads and row.overhang >= needs.overhang


def without_weak(rows: Iterable[Row]) -> list[Row]:
    supported = list(filter(is_supported, rows))
    firsts = Counter((row.contig, row.first) for row in supported)
    lasts = Counter((row.contig, row.last) for row in supported)

    def stands_alone(row: Row) -> bool:
        shifts = range(1 - needs_of(row).distance, needs_of(row).distance)
        return not shifts or all(
            sum(ends[row.contig, end + shift] for shift in shifts) <= 1
            for ends, end in ((firsts, row.first), (lasts, row.last))
        )

    return list(filter(stands_alone, supported))


def junction_counts(rows: Sequence[Row]) -> dict[str, int]:
    annotated = sum(row.is_annotated for row in rows)
    return {"annotated_junctions": annotated, "new_junctions": len(rows) - annotated}


def table_text(rows: Iterable[Row], names: Sequence[str]) -> str:
    return "".join("\t".join([names[row.contig], *map(str, row[1:])]) + "\n" for row in sorted(rows))


def joined_tables(paths: Iterable[str], names: Sequence[str]) -> list[Row]:
    """The table of a whole run, from those of its shards, which lack no junction."""
    numbers = {name: number for number, name in enumerate(names)}
    totals: dict[tuple[int, ...], Row] = {}
    for path in paths:
        for line in read_lines(path, "a table of junctions"):
            try:
                name, *values = line.split("\t")
                row = Row(numbers[name], *map(int, values))
            except (KeyError, TypeError, ValueError):
                raise EprmapError(f"{path}: is not what --junctions wrote for a shard of this run") from None
            if earlier := totals.get(row[:3]):
                reads = row.unique + earlier.unique, row.multiple + earlier.multiple
                row = Row(*row[:6], *reads, max(row.overhang, earlier.overhang))
            totals[row[:3]] = row
    return without_weak(totals.values())
