"""Structural variants by delly: planted ones, and the junctions that Manta finds in a cancer cell line."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pysam

from ..individual import quoted
from ..measure import Row, shell
from .bacterium import CONTIG, bases_of, genome, reverse_complement, write_pairs
from .trials import (
    Column,
    Inputs,
    Table,
    Trial,
    made_reads,
    no_fewer,
    no_more,
    real_file,
    real_set,
    sorted_bam,
)

START, STOP, SPACING = 1_000_000, 1_200_000, 6000
SIZES = (60, 150, 400, 1000, 3000)
CHANGES: tuple[Callable[[str], str], ...] = (lambda _: "", lambda bases: 2 * bases, reverse_complement)
SPANS = [
    (place, place + SIZES[number % len(SIZES)])
    for number, place in enumerate(range(START + SPACING, STOP - 2 * SPACING, SPACING))
]
TOLERANCE = 50  # bases, for each end
REAL_SET = "sv_hcc1954"


class End(NamedTuple):
    contig: str
    position: int


Junction = tuple[End, End]  # sorted


def junction(one: End, other: End) -> Junction:
    return min(one, other), max(one, other)


def is_same(one: Junction, other: Junction) -> bool:
    ends = zip(one, other, strict=True)
    return all(a.contig == b.contig and abs(a.position - b.position) <= TOLERANCE for a, b in ends)


def planted_inputs() -> Inputs:
    def make(folder: Path) -> None:
        bases = bases_of(START, STOP)
        for number, (start, stop) in reversed(list(enumerate(SPANS))):
            changed = CHANGES[number % len(CHANGES)](bases[start - START : stop - START])
            bases = bases[: start - START] + changed + bases[stop - START :]
        write_pairs(bases, 150, 400, folder)

    return Inputs(genome(), made_reads("delly", make))


def planted_junctions() -> list[Junction]:
    return [(End(CONTIG, start), End(CONTIG, stop)) for start, stop in SPANS]


def manta_junctions() -> list[Junction]:
    """Manta's places are on whole chromosomes, of which the set's reference has these parts."""
    offsets, found = {"8": 107_640_000, "11": 94_970_000}, list[Junction]()
    calls = quoted(real_file(REAL_SET, "manta_calls.vcf.gz"))
    for line in shell(rf"bcftools query -f '%CHROM %POS %ALT\n' {calls} 2>/dev/null").splitlines():
        ends = re.findall(r"(\d+)[ :](\d+)", line)
        both = junction(*(End(contig, int(position) - offsets[contig]) for contig, position in ends))
        if not any(is_same(both, other) for other in found):  # each has a record at either end
            found.append(both)
    return found


def call(inputs: Inputs, folder: Path) -> None:
    shell(f"delly call -g {inputs.reference} -o {folder}/calls.bcf {sorted_bam(folder)}")


def passing_calls(folder: Path) -> list[tuple[Junction, bool]]:
    """Each with whether split reads gave its ends to the base."""
    calls = []
    with pysam.VariantFile(str(folder / "calls.bcf")) as records:
        for record in records:
            if "PASS" in record.filter:
                other = End(record.info.get("CHR2", record.contig), record.info.get("POS2", record.stop))
                calls.append((junction(End(record.contig, record.pos), other), "PRECISE" in record.info))
    return calls


def judge(known_junctions: Callable[[], list[Junction]], folder: Path, _: Path) -> Row:
    known, calls = known_junctions(), passing_calls(folder)
    matches = [[is_precise for called, is_precise in calls if is_same(called, each)] for each in known]
    return {
        "known": len(known),
        "found": sum(map(bool, matches)),
        "precise": sum(map(any, matches)),
        "other": sum(not any(is_same(called, each) for each in known) for called, _ in calls),
    }


TABLE = Table(
    "delly on deletions, duplications and inversions in E. coli, and on Manta's junctions in HCC1954",
    {
        "known": Column("Known", is_relative=True),
        "found": Column("Found", no_fewer),
        "precise": Column("Found to the base", no_fewer),
        "other": Column("Other calls", no_more),
    },
    [
        Trial("delly-planted", planted_inputs, call, partial(judge, planted_junctions)),
        Trial(f"delly-{REAL_SET}", partial(real_set, REAL_SET), call, partial(judge, manta_junctions)),
    ],
)
