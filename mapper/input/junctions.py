"""STAR's SJ.out.tab. Four columns count: the contig, an intron's first and last base, and the strand."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex
from mapper.input.cells import position_in, unquoted
from mapper.input.introns import DOUBT, few_motifs, misnamed
from mapper.input.streams import InputStream, open_streams
from mapper.input.text_lines import numbered_lines

WANTED = "a table of junctions, as --junctions and STAR write it"
PLUS, MINUS, UNKNOWN = b"+-."
STRANDS = {b"0": UNKNOWN, b"1": PLUS, b"2": MINUS, b".": UNKNOWN, b"+": PLUS, b"-": MINUS}
MOST_JUNCTIONS = 5_000_000  # distinct ones, in all files
MOST_JUDGED = 1000  # of a file's introns, by their motifs

Place = tuple[int, int, int]


class Junction(NamedTuple):
    contig: int
    start: int  # of the intron in its contig, from 0; at least 1
    stop: int  # the first base of the next exon
    strand: int  # the byte +, - or .


def read_junctions(paths: Iterable[str], index: StoredIndex, warn: Callable[[str], None]) -> list[Junction]:
    """In order, and each intron once, with the first strand that any line gives it."""
    strands: dict[Place, int] = {}
    for path in paths:
        with open_streams([path]) as (stream,):
            for place, strand in _read_table(stream, index, warn):
                if strands.get(place, UNKNOWN) == UNKNOWN:
                    strands[place] = strand
            if len(strands) > MOST_JUNCTIONS:
                raise EprmapError(
                    f"{stream.label}: with this file there are more than {MOST_JUNCTIONS:,} known junctions; "
                    "keep those that several reads or samples have"
                )
    return [Junction(*place, strands[place]) for place in sorted(strands)]


def _read_table(
    stream: InputStream, index: StoredIndex, warn: Callable[[str], None]
) -> list[tuple[Place, int]]:
    numbers = {name: number for number, name in enumerate(index.names)}
    rows: list[tuple[Place, int]] = []
    absent: Counter[str] = Counter()
    for number, line in numbered_lines(stream, WANTED):
        if line.startswith("#") and line.split()[0] not in numbers:
            continue
        try:
            name, start, stop, strand = _parse(line)
            if name not in numbers:
                absent[name] += 1
            elif start < 1 or stop >= index.lengths[numbers[name]]:
                raise ValueError(f"the intron leaves no room for an exon on {name}; {DOUBT}")
            else:
                rows.append(((numbers[name], start, stop), strand))
        except ValueError as cause:
            raise EprmapError(f"{stream.label}: line {number}: {cause}") from None
    used = {contig for (contig, _, _), _ in rows}
    if absent and (
        fault := misnamed(absent, [name for name in numbers if numbers[name] not in used], not rows)
    ):
        raise EprmapError(f"{stream.label}: {fault}")
    for doubt in _doubts([place for place, _ in rows], absent, index):
        warn(f"{stream.label}: {doubt}")
    return rows


def _parse(line: str) -> tuple[str, int, int, int]:
    cells = line.encode().split(b"\t" if "\t" in line else None, 4)
    name, first_cell, last_cell, strand, *_ = *map(unquoted, cells), b"", b"", b""
    first, last = position_in(first_cell), position_in(last_cell)
    if strand not in STRANDS or first is None or last is None:
        raise ValueError(f"does not begin with a contig, two positions and a strand; give {WANTED}")
    if first > last:
        raise ValueError("the intron must have start <= end")
    return name.decode(), first - 1, last, STRANDS[strand]


def _doubts(places: list[Place], absent: Counter[str], index: StoredIndex) -> Iterable[str]:
    if not places:
        yield "has no junctions"
    if absent:
        yield (
            f"junctions on contigs that the reference lacks are left out ({absent.total():,}, "
            f"such as on {next(iter(absent))[:60]!r})"
        )
    ends = Counter(
        index.sequence(contig, start, start + 2) + index.sequence(contig, stop - 2, stop)
        for contig, start, stop in places[:: len(places) // MOST_JUDGED + 1]
    )
    if fault := few_motifs(ends):
        yield f"{fault}; are these the introns' first and last bases, from 1, in this assembly?"
