"""A spliced mapper's primary records, against the truth of `transcribe`."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..measure import Row

CONFIDENT = 20
NOT_PRIMARY, SECOND = 0x904, 0x80


class Shape(NamedTuple):
    blocks: list[tuple[int, int, int]]  # the start and stop in the read, and the diagonal
    introns: list[tuple[int, int]]  # from the record's position


class Placement(NamedTuple):
    contig: str
    start: int
    shape: Shape
    mapq: int

    def introns(self) -> set[tuple[str, int, int]]:
        return {(self.contig, self.start + start, self.start + stop) for start, stop in self.shape.introns}


@lru_cache(1 << 16)
def shape_of(cigar: str) -> Shape:
    shape, in_read, in_reference = Shape([], []), 0, 0
    for digits, kind in re.findall(r"(\d+)(\D)", cigar):
        length = int(digits)
        if kind in "M=X":
            shape.blocks.append((in_read, in_read + length, in_reference - in_read))
        elif kind == "N":
            shape.introns.append((in_reference, in_reference + length))
        in_read += length * (kind in "M=XIS")
        in_reference += length * (kind in "M=XDN")
    return shape


def primaries(sam: Path) -> Iterator[tuple[tuple[str, int], Placement, str]]:
    """Of the mapped reads: the name and mate, the placement, and the rest of the line."""
    with sam.open() as lines:
        for line in lines:
            if not line.startswith("@"):
                name, flag, contig, position, mapq, cigar, rest = line.split("\t", 6)
                if not int(flag) & NOT_PRIMARY:
                    placement = Placement(contig, int(position) - 1, shape_of(cigar), int(mapq))
                    yield (name, int(flag) & SECOND), placement, rest


def shared_bases(first: Placement, second: Placement) -> int:
    return sum(
        max(0, min(stop, other_stop) - max(start, other_start))
        for start, stop, diagonal in first.shape.blocks
        for other_start, other_stop, other_diagonal in second.shape.blocks
        if (first.contig, first.start + diagonal) == (second.contig, second.start + other_diagonal)
    )


class Truth:
    def __init__(self, sam: Path) -> None:
        self.placements = {read: placement for read, placement, _ in primaries(sam)}
        self.bases = sum(each.shape.blocks[-1][1] for each in self.placements.values())
        self.introns = sum(len(each.shape.introns) for each in self.placements.values())

    def score(self, sam: Path) -> Row:
        """An intron counts only if it is exact. A read is wrong if none of its bases is right."""
        counts = Counter[str]()
        for read, found, _ in primaries(sam):
            truth = self.placements[read]
            counts["right"] += (right := shared_bases(found, truth))
            counts["wrong"] += not right and found.mapq >= CONFIDENT
            if found.shape.introns:
                counts["claimed"] += len(found.shape.introns)
                counts["exact"] += len(found.introns() & truth.introns())
        return {
            "bases": 100 * counts["right"] / self.bases,
            "recall": 100 * counts["exact"] / self.introns,
            "precision": 100 * counts["exact"] / max(counts["claimed"], 1),
            "wrong": counts["wrong"],
        }
