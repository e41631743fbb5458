"""What a trial is, and the data that trials start from. The current folder is the work folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..bench import cached, printed_by
from ..individual import quoted
from ..measure import CommandError, Row, shell

MAPPED = "mapped.sam"  # in each mapper's folder


class Inputs(NamedTuple):
    reference: Path
    reads: list[Path]


@dataclass(frozen=True)
class Trial:
    """`steps` works in a mapper's folder. `judge` reads that folder, and may compare it with bwa's."""

    name: str
    inputs: Callable[[], Inputs]
    steps: Callable[[Inputs, Path], object]
    judge: Callable[[Path, Path], Row]
    mem_options: str = ""
    align_options: str = ""


Verdict = Callable[[float, float], bool]  # from bwa's figure and ours, whether ours is good enough


class Column(NamedTuple):
    title: str
    passes: Verdict | None = None
    pattern: str = "{:,}"
    is_relative: bool = False  # to bwa's output, whose own figure then says nothing
    is_for_mem: bool = False


class Table(NamedTuple):
    title: str
    columns: dict[str, Column]
    trials: list[Trial]


def no_fewer(theirs: float, ours: float) -> bool:
    return ours >= theirs


def no_more(theirs: float, ours: float) -> bool:
    return ours <= theirs


def at_least(bound: float) -> Verdict:
    return lambda _, ours: ours >= bound


def at_most(bound: float) -> Verdict:
    return lambda _, ours: ours <= bound


def percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 100.0


def outside_data(variable: str, *parts: str) -> Path:
    if variable not in os.environ:
        raise CommandError(f"{variable} is not set; see --help")
    path = Path(os.environ[variable], *parts)
    if not path.exists():
        raise CommandError(f"{path}: not found; is {variable} right?")
    return path


def real_file(*parts: str) -> Path:
    return outside_data("EPRMAP_REAL_READS", *parts)


def human() -> Path:
    return outside_data("EPRMAP_HUMAN")


def unpacked_reference(command: str, name: str) -> Path:
    fasta = printed_by(command, Path("references", f"{name}.fa"))
    cached(fasta.with_suffix(".fa.fai"), lambda partial: shell(f"samtools faidx {fasta} --fai-idx {partial}"))
    return fasta


def real_set(name: str) -> Inputs:
    """One without a reference of its own is human."""
    reads = [real_file(name, "r1.fq.gz"), *real_file(name).glob("r2.fq.gz")]
    packed = real_file(name) / "ref.fa.gz"
    return Inputs(unpacked_reference(f"zcat {quoted(packed)}", name) if packed.exists() else human(), reads)


def made_reads(name: str, make: Callable[[Path], object]) -> list[Path]:
    folder = cached(Path("inputs", name), make)
    return [folder / "reads_1.fq", folder / "reads_2.fq"]


def sorted_bam(folder: Path) -> Path:
    bam = folder / "sorted.bam"
    shell(f"samtools sort -l 1 -o {bam} {folder / MAPPED}; samtools index {bam}")
    return bam
