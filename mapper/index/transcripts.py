"""The spliced transcripts that an index holds."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

STRANDS = b"+-."


@dataclass(frozen=True, eq=False, repr=False)
class Transcripts:
    """Each has an intron, and lies within one contig. No two are alike."""

    bounds: memoryview  # "Q": each exon's start and stop in the joined text, ascending within a transcript
    firsts: memoryview  # "Q": each transcript's first exon, then the number of exons
    strands: bytes  # one of STRANDS for each

    @classmethod
    def of(cls, transcripts: Iterable[tuple[Sequence[int], int]] = ()) -> Self:
        """From each one's bounds and strand."""
        bounds, firsts, strands = array("Q"), array("Q", [0]), bytearray()
        for own, strand in transcripts:
            bounds.extend(own)
            firsts.append(len(bounds) // 2)
            strands.append(strand)
        return cls(memoryview(bounds), memoryview(firsts), bytes(strands))

    @classmethod
    def stored_in(cls, sections: dict[str, memoryview]) -> Self:
        if not sections.get("strands"):
            return cls.of()
        return cls(sections["exons"].cast("Q"), sections["transcripts"].cast("Q"), bytes(sections["strands"]))

    def sections(self) -> dict[str, bytes]:
        return {"exons": bytes(self.bounds), "transcripts": bytes(self.firsts), "strands": self.strands}

    def __len__(self) -> int:
        return len(self.strands)

    def __iter__(self) -> Iterator[tuple[memoryview, int]]:
        for (first, after), strand in zip(pairwise(self.firsts), self.strands, strict=True):
            yield self.bounds[2 * first : 2 * after], strand

    def introns(self) -> set[tuple[int, int]]:
        """The start and stop of each."""
        return {intron for bounds, _ in self for intron in introns_of(bounds)}


def introns_of(bounds: Sequence[int]) -> Iterator[tuple[int, int]]:
    return zip(bounds[1:-1:2], bounds[2::2], strict=True)
