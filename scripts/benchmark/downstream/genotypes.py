"""Genotypes of NA12878, called by bcftools from a replay of long or of short reads."""

import shlex
from functools import partial
from pathlib import Path

from ..bench import printed_by
from ..individual import Individual, Region
from ..measure import Row
from .mapping import bwa_mem
from .trials import Column, Inputs, Table, Trial, human, made_reads, no_more, real_file, real_set, sorted_bam

LEAST_MAPQS = (20, 60)
SAMPLES = {  # the real set that is replayed, where, and the pairs that make 30-fold coverage
    "long": ("hiseqx", Region("20", 1_000_001, 1_800_000), 80_000),
    "short": ("atac", Region("20", 1_400_001, 1_800_000), 120_000),
}


def person(region: Region) -> Individual:
    return Individual(human(), real_file("variants", "na12878.vcf.gz"), region)


def inputs(name: str, region: Region, pairs: int) -> Inputs:
    def make(folder: Path) -> None:
        command = f"{bwa_mem(human(), '-Y')} {shlex.join(map(str, real_set(name).reads))}"
        person(region).sequence(printed_by(command, Path("templates", f"{name}.sam")), pairs, 1, folder)

    return Inputs(human(), made_reads(f"individual-{name}", make))


def call(region: Region, _: Inputs, folder: Path) -> None:
    bam = sorted_bam(folder)
    for least in LEAST_MAPQS:
        person(region).call(bam, least, folder / f"mapq{least}.vcf")


def judge(region: Region, folder: Path, _: Path) -> Row:
    row: Row = {}
    for least in LEAST_MAPQS:
        score = person(region).score(folder / f"mapq{least}.vcf")
        row[f"errors{least}"] = score["snp_errors"] + score["indel_errors"]
        row[f"bias{least}"] = score["snp_bias"]
    return row


TABLE = Table(
    "Genotypes that bcftools misses or invents: 2x150 over 800 kb of NA12878, and 2x50 over 400 kb",
    {f"errors{least}": Column(f"Errors at MAPQ ≥ {least}", no_more) for least in LEAST_MAPQS}
    | {
        f"bias{least}": Column(f"Reference bias at MAPQ ≥ {least}, %", None, "{:.2f}")
        for least in LEAST_MAPQS
    },
    [
        Trial(
            f"individual-{kind}",
            partial(inputs, name, region, pairs),
            partial(call, region),
            partial(judge, region),
        )
        for kind, (name, region, pairs) in SAMPLES.items()
    ],
)
