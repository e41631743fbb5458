"""Make a human-sized reference from diverged copies of real chromosomes, and simulate read pairs from it.

Writes PREFIX.fa, PREFIX_1.fq, PREFIX_2.fq and PREFIX.truth.sam. Each of the 24 chromosomes has runs of N at
its ends and a centromere: a longer run of N and a satellite array. Reads have substitutions only.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mapper.index.alphabet import ALPHABETS, COMPLEMENT
from mapper.input.reference import read_reference

Bases = NDArray[np.uint8]

N = 4
LETTERS = b"ACGTN".ljust(256)
CHROMOSOME_FRACTIONS = np.geomspace(5, 1, 24)
PIECE = 5_000_000  # of the source, with a divergence of its own
DIVERGENCE = (0.05, 0.15)
INDEL_FRACTION = 0.1  # of the differences
TELOMERE_FRACTION, GAP_FRACTION, SATELLITE_FRACTION = 0.0001, 0.02, 0.02
MONOMER, MONOMER_DIVERGENCE, ARRAY_DIVERGENCE = 171, 0.2, 0.01  # as in alpha satellite
LINE = 100
READ_LENGTH, INSERT_MEAN, INSERT_DEVIATION, ERROR_RATE = 150, 400, 50, 0.004


class Pair(NamedTuple):
    contig: str
    start: int
    insert: int
    left: bytes  # both along the forward strand
    right: bytes


def substitute(bases: Bases, rate: float, random: Generator) -> Bases:
    changed = bases.copy()
    places = random.integers(bases.size, size=random.binomial(bases.size, rate))
    changed.ravel()[places] ^= random.integers(1, 4, size=len(places), dtype=np.uint8)
    return changed


def diverge(bases: Bases, rate: float, random: Generator) -> Bases:
    count = int(len(bases) * rate * INDEL_FRACTION / 2)
    bases = np.delete(
        substitute(bases, rate * (1 - INDEL_FRACTION), random), random.integers(len(bases), size=count)
    )
    return np.insert(bases, np.sort(random.integers(len(bases), size=count)), random.integers(4, size=count))


def diverged_copies(source: Bases, random: Generator) -> Iterator[Bases]:
    while True:
        for start in range(0, len(source), PIECE):
            yield diverge(source[start : start + PIECE], random.uniform(*DIVERGENCE), random)


def satellite_array(monomer: Bases, length: int, random: Generator) -> Bases:
    """Near copies of one higher-order repeat, which is several distant copies of the monomer."""
    unit = substitute(np.tile(monomer, random.integers(2, 17)), MONOMER_DIVERGENCE, random)
    return substitute(np.resize(unit, length), ARRAY_DIVERGENCE, random)


def make_chromosome(length: int, copies: Iterator[Bases], monomer: Bases, random: Generator) -> Bases:
    bases = np.empty(length, np.uint8)
    filled = 0
    while filled < length:
        piece = next(copies)[: length - filled]
        bases[filled : filled + len(piece)] = piece
        filled += len(piece)
    telomere, gap, satellite = (
        int(length * fraction) + 1 for fraction in (TELOMERE_FRACTION, GAP_FRACTION, SATELLITE_FRACTION)
    )
    centromere = length * 2 // 5
    bases[:telomere] = bases[-telomere:] = bases[centromere - gap : centromere] = N
    bases[centromere : centromere + satellite] = satellite_array(monomer, satellite, random)
    return bases


def write_contig(fasta: BinaryIO, name: str, bases: Bases) -> None:
    fasta.write(f">{name}\n".encode())
    for start in range(0, len(bases), PIECE):
        letters = bases[start : start + PIECE].tobytes().translate(LETTERS)
        fasta.write(b"\n".join([letters[at : at + LINE] for at in range(0, len(letters), LINE)]) + b"\n")


def sample_pairs(name: str, bases: Bases, count: int, random: Generator) -> Iterator[Pair]:
    windows = np.lib.stride_tricks.sliding_window_view(bases, READ_LENGTH)
    while count:
        inserts = (
            random.normal(INSERT_MEAN, INSERT_DEVIATION, count).astype(int).clip(READ_LENGTH, len(bases))
        )
        starts = random.integers(len(bases) - inserts + 1)
        reads = np.hstack([windows[starts], windows[starts + inserts - READ_LENGTH]])
        clean = reads.max(axis=1) < N
        if not clean.any():
            continue
        for start, insert, both in zip(
            starts[clean], inserts[clean], substitute(reads[clean], ERROR_RATE, random), strict=True
        ):
            letters = both.tobytes().translate(LETTERS)
            yield Pair(name, int(start), int(insert), letters[:READ_LENGTH], letters[READ_LENGTH:])
        count -= int(clean.sum())


def write_pairs(prefix: Path, lengths: dict[str, int], pairs: list[Pair], random: Generator) -> None:
    with (
        open(f"{prefix}_1.fq", "w") as first,
        open(f"{prefix}_2.fq", "w") as second,
        open(f"{prefix}.truth.sam", "w") as truth,
    ):
        truth.writelines(f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in lengths.items())
        for number, chosen in enumerate(random.permutation(len(pairs))):
            pair = pairs[chosen]
            starts = (pair.start + 1, pair.start + pair.insert - READ_LENGTH + 1)
            reads = (pair.left, pair.right.translate(COMPLEMENT)[::-1])
            for mate, fastq in enumerate((first, second)):
                reverse = (number + mate) % 2
                flag = 0x3 | (0x10 if reverse else 0x20) | 0x40 << mate
                fastq.write(f"@pair{number}/{mate + 1}\n{reads[reverse].decode()}\n+\n{'I' * READ_LENGTH}\n")
                place = f"{pair.contig}\t{starts[reverse]}\t60\t{READ_LENGTH}M"
                partner = f"=\t{starts[1 - reverse]}\t{-pair.insert if reverse else pair.insert}"
                truth.write(f"pair{number}\t{flag}\t{place}\t{partner}\t*\t*\n")


def read_bases(path: Path) -> Bases:
    letters = b"".join(letters for _, letters in read_reference(path))
    symbols = np.frombuffer(letters.translate(ALPHABETS["dna"].encoding), np.uint8)
    return symbols[symbols < N]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, metavar="FASTA")
    parser.add_argument("prefix", type=Path, metavar="PREFIX")
    parser.add_argument("--length", type=float, default=3.1e9, help="bases in all")
    parser.add_argument("--pairs", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    fractions = CHROMOSOME_FRACTIONS / CHROMOSOME_FRACTIONS.sum()
    lengths = {
        f"chr{number}": round(fraction * options.length) for number, fraction in enumerate(fractions, 1)
    }
    copies = diverged_copies(read_bases(options.source), random)
    monomer = random.integers(4, size=MONOMER, dtype=np.uint8)
    pairs: list[Pair] = []
    with open(f"{options.prefix}.fa", "wb") as fasta:
        for (name, length), count in zip(
            lengths.items(), random.multinomial(options.pairs, fractions), strict=True
        ):
            bases = make_chromosome(length, copies, monomer, random)
            write_contig(fasta, name, bases)
            pairs += sample_pairs(name, bases, count, random)
    write_pairs(options.prefix, lengths, pairs, random)


if __name__ == "__main__":
    main()
