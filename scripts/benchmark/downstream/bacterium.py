"""Pairs from an altered stretch of Escherichia coli 536, whose genome is an example of Debian's Bowtie."""

import random
from pathlib import Path

import pysam

from ..measure import SCRATCH
from ..replay import COMPLEMENT
from .trials import unpacked_reference

CONTIG = "coli"
COVERAGE = 40
SPREAD = 0.15  # the inserts' standard deviation, over their mean
SHORTEST_INSERT = 50
FIRST_QUALITY, LAST_QUALITY = 36, 20


def genome() -> Path:
    package = "apt-get download -qq bowtie-examples; dpkg --fsys-tarfile bowtie-examples_*.deb"
    fasta = f"tar -xO --wildcards '*/NC_008253.fna.gz' | zcat | sed '1s/.*/>{CONTIG}/'"
    return unpacked_reference(f"cd {SCRATCH}; {package} | {fasta}", CONTIG)


def bases_of(start: int, stop: int) -> str:
    with pysam.FastaFile(str(genome())) as fasta:
        return fasta.fetch(CONTIG, start, stop)


def reverse_complement(bases: str) -> str:
    return bases.translate(COMPLEMENT)[::-1]


def other_than(base: str, generator: random.Random) -> str:
    return generator.choice("ACGT".replace(base, ""))


def write_pairs(sample: str, length: int, insert: int, folder: Path) -> None:
    """Qualities fall along a read, and errors follow them. Adapters have been trimmed off."""
    generator = random.Random(1)
    qualities = [FIRST_QUALITY - (FIRST_QUALITY - LAST_QUALITY) * at**2 // length**2 for at in range(length)]
    error_rates = [10 ** (-quality / 10) for quality in qualities]
    letters = "".join(chr(33 + quality) for quality in qualities)
    folder.mkdir()
    with open(folder / "reads_1.fq", "w") as first, open(folder / "reads_2.fq", "w") as second:
        for number in range(COVERAGE * len(sample) // (2 * min(length, insert))):
            size = max(SHORTEST_INSERT, round(generator.gauss(insert, SPREAD * insert)))
            start = generator.randrange(len(sample) - size)
            fragment = sample[start : start + size]
            strands = generator.sample([fragment, reverse_complement(fragment)], 2)
            for file, strand in zip((first, second), strands, strict=True):
                read = "".join(
                    other_than(base, generator) if generator.random() < rate else base
                    for base, rate in zip(strand, error_rates, strict=False)
                )
                file.write(f"@r{number}\n{read}\n+\n{letters[: len(read)]}\n")
