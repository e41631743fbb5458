"""Replay real pairs all over a reference: real errors, with a known origin.

Public real reads cover a small region, which fits in the cache and has no truth. So each mapped pair
lends its qualities, insert size, mismatches, indels, clipped bases and unmapped mates to a random locus.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pysam

COMPLEMENT = str.maketrans("ACGTN", "TGCAN")
MATCH, INSERTION, DELETION, SOFT_CLIP = 0, 1, 2, 4
FARTHEST_MATE = 2000
TRUTH_FLAGS = 0xD5  # paired, unmapped, reverse, first and last


@dataclass(frozen=True)
class Template:
    flag: int
    is_reverse: bool
    contig: int
    start: int
    cigar: str
    operations: list[tuple[int, int]]  # none if it is unmapped
    bases: str
    qualities: str
    reference: str  # what it was aligned to


def template_of(record: pysam.AlignedSegment) -> Template:
    return Template(
        record.flag & TRUTH_FLAGS,
        record.is_reverse,
        record.reference_id,
        record.reference_start,
        record.cigarstring or "*",
        [] if record.is_unmapped else record.cigartuples or [],
        record.query_sequence or "",
        "".join(chr(33 + quality) for quality in record.query_qualities or []),
        "" if record.is_unmapped else record.get_reference_sequence().upper(),
    )


def read_templates(path: Path) -> list[tuple[Template, Template]]:
    """The records need MD, and mates must be adjacent."""
    with pysam.AlignmentFile(str(path)) as records:
        primaries = (template_of(record) for record in records if not record.flag & 0x900)
        return list(zip(primaries, primaries, strict=True))


def lie_together(first: Template, second: Template) -> bool:
    is_near = first.contig == second.contig and abs(first.start - second.start) < FARTHEST_MATE
    return is_near and bool(first.operations and second.operations)


class Replayer:
    def __init__(self, reference: Path, seed: int, weights: dict[str, float] | None = None) -> None:
        """`weights` says how often each contig is drawn; by default, as its length."""
        entries = pysam.FastxFile(str(reference))
        self.contigs = {entry.name or "": (entry.sequence or "").upper() for entry in entries}
        self.weights = weights or {name: len(bases) for name, bases in self.contigs.items()}
        self.random = random.Random(seed)

    def locus(self) -> tuple[str, int]:
        while True:
            (name,) = self.random.choices(list(self.weights), list(self.weights.values()))
            at = self.random.randrange(FARTHEST_MATE, len(self.contigs[name]) - 2 * FARTHEST_MATE)
            if "N" not in self.contigs[name][at - FARTHEST_MATE : at + 2 * FARTHEST_MATE]:
                return name, at

    def other_than(self, base: str) -> str:
        return self.random.choice([other for other in "ACGT" if other != base])

    def moved(self, template: Template, target: str, start: int) -> str:
        """The template's bases, had it come from `target` at `start`."""
        bases, in_read, offset = [], 0, 0
        for operation, length in template.operations:
            own = template.bases[in_read : in_read + length]
            if operation == MATCH:
                now = target[start + offset : start + offset + length]
                for seen, old, new in zip(own, template.reference[offset:], now, strict=False):
                    bases.append(new if seen == old else "N" if seen == "N" else self.other_than(new))
            elif operation in (INSERTION, SOFT_CLIP):
                bases.append(own)
            in_read += length if operation in (MATCH, INSERTION, SOFT_CLIP) else 0
            offset += length if operation in (MATCH, DELETION) else 0
        return "".join(bases)

    def pair(self, mates: tuple[Template, Template]) -> Iterator[tuple[str, str, int]]:
        """Each mate's bases on the forward strand, contig and start."""
        name, start = self.locus()
        for template in mates:
            if not template.operations:  # one change, so that no two copies are the same read
                bases, at = template.bases, self.random.randrange(len(template.bases))
                yield bases[:at] + self.other_than(bases[at]) + bases[at + 1 :], "*", -1
                continue
            if lie_together(*mates):
                start += template.start - mates[0].start
            else:
                name, start = self.locus()
            yield self.moved(template, self.contigs[name], start), name, start

    def write(self, templates: list[tuple[Template, Template]], pairs: int, folder: Path) -> None:
        """Make the folder, with reads_1.fq, reads_2.fq and truth.sam."""
        reads: tuple[list[str], list[str]] = ([], [])
        truth = [f"@SQ\tSN:{name}\tLN:{len(bases)}\n" for name, bases in self.contigs.items()]
        for number in range(pairs):
            mates = self.random.choice(templates)
            for lines, template, (bases, contig, start) in zip(reads, mates, self.pair(mates), strict=True):
                qualities = template.qualities
                if template.is_reverse:
                    bases, qualities = bases.translate(COMPLEMENT)[::-1], qualities[::-1]
                lines.append(f"@r{number}\n{bases}\n+\n{qualities}\n")
                fields = (
                    f"r{number}",
                    template.flag,
                    contig,
                    start + 1,
                    0,
                    template.cigar,
                    "*",
                    0,
                    0,
                    "*",
                    "*",
                )
                truth.append("\t".join(map(str, fields)) + "\n")
        folder.mkdir()
        for name, lines in (("reads_1.fq", reads[0]), ("reads_2.fq", reads[1]), ("truth.sam", truth)):
            (folder / name).write_text("".join(lines))
