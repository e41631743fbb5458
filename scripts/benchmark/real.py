"""Races on replays of real reads that the user names."""

import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .bench import Bench, cached, index_folder, printed_by, script
from .individual import Individual, Region
from .mappers import BWA_MEM_PEER
from .measure import LOG, SCRATCH, Row, Rows, shell
from .replay import Replayer, read_templates
from .score import CONFIDENT, count_confident, score

PAIRS = 100_000
ABSENT_PAIRS = 50_000
PERSON_PAIRS, PERSON_REGION = 300_000, Region("20", 1_000_001, 4_000_000)  # 30-fold, with 2x150
LARGE_PEERS = ("strobealign",)  # the fastest of those whose index of 3.1 Gb fits in 24 GB
CALIBRATION = "mapq_reads_wrong"


class RealReads(NamedTuple):
    name: str
    files: list[Path]
    variants: Path | None  # for `individual`


class Replay(NamedTuple):
    reads: list[Path]
    truth: str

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


def large_genome(bench: Bench) -> Path:
    def make(folder: Path) -> None:
        folder.mkdir()
        command = f"{shlex.quote(sys.executable)} {script('../make_large_genome.py')}"
        shell(f"{command} {bench.reference()} {folder}/large")

    return cached(Path("large"), make) / "large.fa"


def own_clock(output: Path) -> Row:
    """strobealign's loading takes longer than its mapping, and varies too much to be taken off."""
    if output.stem != "strobealign":
        return {}
    found = re.search(r"Total time mapping: ([\d.]+) s", LOG.read_text(errors="replace"))
    if not found:
        raise RuntimeError(f"strobealign did not give its time for mapping; see {LOG}")
    return {"own_clock": float(found[1])}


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


def large(real: RealReads, bench: Bench) -> Rows:
    """100,000 real pairs replayed over a synthetic genome of 3.1 Gb, without loading the index"""
    bench = replace(bench, peers=[peer for peer in bench.peers if peer.family in LARGE_PEERS])
    genome = large_genome(bench)
    workload = replay_of(bench, real, "large", genome, PAIRS)
    rows = bench.race("paired", workload.reads, lambda out: own_clock(out) | workload.accuracy(out), genome)
    few = [printed_by(f"head -n 400 {reads}", reads.with_suffix(".few.fq")) for reads in workload.reads]
    loading = replace(bench, peers=[]).race("paired", few, None, genome)["eprmap"]
    rows["eprmap"] |= {key: rows["eprmap"][key] - loading[key] for key in ("cpu", "wall")}
    for row in rows.values():
        if "own_clock" in row:
            row["cpu"] = row["wall"] = row.pop("own_clock")
    return rows
