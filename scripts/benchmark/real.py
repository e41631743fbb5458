"""Races on replays of real reads that the user names."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .bench import Bench, cached, index_folder, printed_by
from .individual import Individual, Region
from .mappers import BWA_MEM_PEER
from .measure import SCRATCH, Row, Rows, shell
from .replay import Replayer, read_templates
from .score import CONFIDENT, count_confident, score

PAIRS = 100_000
ABSENT_PAIRS = 50_000
PERSON_PAIRS, PERSON_REGION = 300_000, Region("20", 1_000_001, 4_000_000)  # 30-fold, with 2x150
CALIBRATION = "mapq_reads_wrong"


class RealReads(NamedTuple):
    name: str
    files: list[Path]
    variants: Path | None  # for `individual`


class Replay(NamedTuple):
    reads: list[Path]
    truth: str

    def first(self, pairs: int) -> "Replay":
        def head(command: str, path: Path) -> Path:
            return printed_by(f"{command} {path}", path.with_name(f"first{pairs}.{path.name}"))

        reads = [head(f"head -n {4 * pairs}", path) for path in self.reads]
        return Replay(reads, str(head(f"samtools head -n {2 * pairs}", Path(self.truth))))

    def accuracy(self, mapped: Path) -> Row:
        return {key: value for key, value in score(self.truth, str(mapped)).items() if key != CALIBRATION}


def templates_of(bench: Bench, real: RealReads) -> Path:
    index = index_folder(BWA_MEM_PEER, bench.reference(), 0) / "index"
    command = f"bwa mem -v 1 -Y {index} {shlex.join(map(str, real.files))}"
    return printed_by(command, Path("templates", f"{real.name}.sam"))


def replay_of(
    bench: Bench,
    real: RealReads,
    kind: str,
    reference: Path,
    pairs: int,
    weights: dict[str, float] | None = None,
) -> Replay:
    def make(folder: Path) -> None:
        templates = read_templates(templates_of(bench, real))
        Replayer(reference, bench.seed, weights).write(templates, bench.limited(pairs), folder)

    folder = cached(bench.folder / f"{kind}-{real.name}", make)
    return Replay([folder / "reads_1.fq", folder / "reads_2.fq"], str(folder / "truth.sam"))


def chromosome_20(bench: Bench) -> Path:
    return printed_by(f"samtools faidx {bench.reference()} 20", Path("chromosome20.fa"))


def replay(real: RealReads, bench: Bench) -> Rows:
    """100,000 real pairs replayed over the 133 Mb reference"""
    workload = replay_of(bench, real, "replay", bench.reference(), PAIRS)
    return bench.race("paired", workload.reads, workload.accuracy)


def absent(real: RealReads, bench: Bench) -> Rows:
    """50,000 real pairs replayed over chromosome X, and mapped to chromosome 20 alone"""
    workload = replay_of(bench, real, "absent", bench.reference(), ABSENT_PAIRS, {"X": 1})
    return bench.race(
        "paired", workload.reads, lambda mapped: count_confident(str(mapped)), chromosome_20(bench)
    )


def mixed(real: RealReads, bench: Bench) -> Rows:
    """100,000 real pairs mapped to chromosome 20, of which 2% are replayed over chromosome X"""
    workload = replay_of(bench, real, "mixed", bench.reference(), PAIRS, {"20": 0.98, "X": 0.02})
    return replace(bench, peers=[]).race(
        "paired", workload.reads, lambda mapped: score(workload.truth, str(mapped)), chromosome_20(bench)
    )


def individual(real: RealReads, bench: Bench) -> Rows:
    """300,000 real pairs replayed over 3 Mb of a person, and their genotypes called by bcftools"""
    assert real.variants
    person, templates = Individual(bench.reference(), real.variants, PERSON_REGION), templates_of(bench, real)
    folder = cached(
        bench.folder / f"individual-{real.name}",
        lambda partial: person.sequence(templates, bench.limited(PERSON_PAIRS), bench.seed, partial),
    )

    def judge(mapped: Path) -> Row:
        bam, calls = SCRATCH / "sorted.bam", SCRATCH / "calls.vcf"
        shell(f"samtools sort -l 1 -o {bam} {mapped}")
        person.call(bam, CONFIDENT, calls)
        return person.score(calls)

    return bench.race("paired", [folder / "reads_1.fq", folder / "reads_2.fq"], judge)
