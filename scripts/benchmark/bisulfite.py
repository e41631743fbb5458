"""Races on simulated bisulfite pairs, from a directional library."""

import random
from dataclasses import replace
from pathlib import Path

import pysam

from .bench import Bench, cached, printed_by
from .mappers import Mapper
from .measure import Rows, shell
from .score import score

PAIRS = 100_000
METHYLATED_CPG, METHYLATED_ELSEWHERE = 0.75, 0.01

OURS = Mapper(
    "eprmap",
    "eprmap",
    "eprmap --version",
    "eprmap index {reference} --bisulfite -o {index} -t 2",
    {"paired": "eprmap align {index} {reads} {mates} -o {output}"},
)
PEERS = [
    Mapper(
        "minibwa",
        "minibwa",
        "minibwa version",
        "minibwa index --meth -t 2 {reference} {index}",
        {"paired": "minibwa map --meth -t 1 {index} {reads} {mates} > {output}"},
    ),
    Mapper(
        "bwa-meth",
        "bwameth.py",
        "bwameth.py --version",
        "cp {reference} {index}.fa && bwameth.py index {index}.fa",
        {"paired": "bwameth.py -t 1 --reference {index}.fa {reads} {mates} > {output}"},
    ),
]


def convert(bases: str, is_second: bool, generator: random.Random) -> str:
    """A second read shows the converted strand backwards, as its complement."""
    cytosine, thymine, guanine, step = ("G", "A", "C", -1) if is_second else ("C", "T", "G", 1)
    strand = list(bases[::step])
    for place, (base, following) in enumerate(zip(strand, [*strand[1:], ""], strict=True)):
        kept = METHYLATED_CPG if following == guanine else METHYLATED_ELSEWHERE
        if base == cytosine and generator.random() > kept:
            strand[place] = thymine
    return "".join(strand[::step])


def simulate(bench: Bench, length: int, folder: Path) -> None:
    folder.mkdir()
    shell(
        f"mason_simulator --seed {bench.seed} -ir {bench.reference()} -iv {bench.workloads}/wgs.vcf"
        f" -n {bench.limited(PAIRS)} --illumina-read-length {length}"
        " --fragment-mean-size 400 --fragment-size-std-dev 60"
        f" -o {folder}/plain_1.fq -or {folder}/plain_2.fq -oa {folder}/truth.sam"
    )
    generator = random.Random(bench.seed)
    for mate in (1, 2):
        with (folder / f"reads_{mate}.fq").open("w") as converted:
            for read in pysam.FastxFile(str(folder / f"plain_{mate}.fq")):
                bases = convert(read.sequence or "", mate == 2, generator)
                converted.write(f"@{read.name}\n{bases}\n+\n{read.quality}\n")


def race(bench: Bench, length: int) -> Rows:
    folder = cached(bench.folder / f"bisulfite{length}", lambda partial: simulate(bench, length, partial))
    wanted = {peer.family for peer in bench.peers}
    peers = [peer for peer in PEERS if peer.is_installed() and peer.family.removesuffix("-meth") in wanted]
    return replace(bench, ours=OURS, peers=peers).race(
        "paired",
        [folder / "reads_1.fq", folder / "reads_2.fq"],
        lambda mapped: score(str(folder / "truth.sam"), str(mapped)),
        printed_by(f"cat {bench.reference()}", Path("bisulfite.fa")),  # its name keeps the indexes apart
    )


def bisulfite_100(bench: Bench) -> Rows:
    """100,000 bisulfite pairs of 100 bases"""
    return race(bench, 100)


def bisulfite_150(bench: Bench) -> Rows:
    """100,000 bisulfite pairs of 150 bases"""
    return race(bench, 150)
