"""Simulate RNA-seq pairs from real genes, with the qualities of real reads and errors to match.

Expression is log-normal, a tenth of the fragments are unspliced, and one base in a thousand differs from the
reference. The mappers are told only four fifths of the genes, so that some junctions are new to them.
"""

import random
import re
from collections import defaultdict
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path

import pysam

COMPLEMENT = str.maketrans("ACGTN", "TGCAN")
WITHHELD, UNSPLICED, DIVERGENCE, FRAGMENT_MEAN, FRAGMENT_DEVIATION = 0.2, 0.1, 0.001, 220, 50
WITHHOLDING_SEED = 1  # the same for all reads, as STAR's index holds the genes and takes minutes

Exons = list[tuple[int, int]]
Gene = list[tuple[str, Exons]]  # each transcript, with its contig


def attribute(line: str, name: str) -> str:
    return str(re.findall(f'{name} "([^"]*)"', line)[0])


def exon_lines(gtf: Path) -> list[str]:
    return [line for line in gtf.read_text().splitlines() if line.split("\t")[2:3] == ["exon"]]


def read_genes(gtf: Path) -> list[Gene]:
    genes: dict[str, dict[tuple[str, str], Exons]] = defaultdict(lambda: defaultdict(list))
    for line in exon_lines(gtf):
        contig, _, _, start, end = line.split("\t")[:5]
        transcript = contig, attribute(line, "transcript_id")
        genes[attribute(line, "gene_id")][transcript].append((int(start) - 1, int(end)))
    return [[(contig, sorted(exons)) for (contig, _), exons in gene.items()] for gene in genes.values()]


def withhold_genes(gtf: Path, rest: Path) -> None:
    draw = random.Random(WITHHOLDING_SEED)
    lines = [line for line in gtf.read_text().splitlines(keepends=True) if not line.startswith("#")]
    names = sorted({attribute(line, "gene_id") for line in lines})
    withheld = {name for name in names if draw.random() < WITHHELD}
    rest.write_text("".join(line for line in lines if attribute(line, "gene_id") not in withheld))


def stretch_of(exons: Exons, skip: int, length: int) -> Exons:
    """So many bases of a transcript, from `skip` on. Exons that abut are one."""
    blocks: Exons = []
    for start, end in exons:
        if skip < end - start and length:
            first, size = start + skip, min(end - start - skip, length)
            blocks.append((blocks.pop()[0] if blocks and blocks[-1][1] == first else first, first + size))
            length -= size
        skip = max(0, skip - (end - start))
    return blocks


def cigar_of(blocks: Exons) -> str:
    gaps = ["", *(f"{after[0] - before[1]}N" for before, after in pairwise(blocks))]
    return "".join(f"{gap}{end - start}M" for gap, (start, end) in zip(gaps, blocks, strict=True))


@cache
def error_chance(quality: str) -> float:
    return DIVERGENCE + min(0.2, 10 ** ((33 - ord(quality)) / 10))


def sequenced(bases: str, qualities: str, draw: random.Random) -> str:
    return "".join(
        [
            draw.choice("ACGT".replace(base, "")) if draw.random() < chance else base
            for base, chance in zip(bases, map(error_chance, qualities), strict=True)
        ]
    )


def transcribe(reference: Path, gtf: Path, real_reads: Path, pairs: int, seed: int, folder: Path) -> None:
    """Make the folder, with reads_1.fq, reads_2.fq and truth.sam. Reads are as long as the real ones."""
    draw, genes = random.Random(seed), read_genes(gtf)
    genome = {entry.name: (entry.sequence or "").upper() for entry in pysam.FastxFile(str(reference))}
    qualities = [entry.quality or "" for entry in pysam.FastxFile(str(real_reads))]
    weights = list(accumulate(draw.lognormvariate(0, 1.5) for _ in genes))
    reads: tuple[list[str], list[str]] = ([], [])
    truth = [f"@SQ\tSN:{name}\tLN:{len(bases)}\n" for name, bases in genome.items()]
    while len(reads[0]) < pairs:
        contig, exons = draw.choice(*draw.choices(genes, cum_weights=weights))
        exons = [(exons[0][0], exons[-1][1])] if draw.random() < UNSPLICED else exons
        size, mates = round(draw.gauss(FRAGMENT_MEAN, FRAGMENT_DEVIATION)), draw.sample(qualities, 2)
        room = sum(end - start for start, end in exons) - size
        if room < 0 or size < max(map(len, mates)):
            continue
        first, name, flipped = draw.randint(0, room), f"r{len(reads[0])}", draw.randrange(2)
        for mate, quality in enumerate(mates):
            is_reverse = mate != flipped
            blocks = stretch_of(exons, first + (size - len(quality)) * is_reverse, len(quality))
            bases = "".join(genome[contig][start:end] for start, end in blocks)
            bases = sequenced(bases.translate(COMPLEMENT)[::-1] if is_reverse else bases, quality, draw)
            reads[mate].append(f"@{name}\n{bases}\n+\n{quality}\n")
            flag = 0x1 | 0x10 * is_reverse | 0x40 << mate
            truth.append(
                f"{name}\t{flag}\t{contig}\t{blocks[0][0] + 1}\t0\t{cigar_of(blocks)}\t*\t0\t0\t*\t*\n"
            )
    folder.mkdir()
    for name, lines in (("reads_1.fq", reads[0]), ("reads_2.fq", reads[1]), ("truth.sam", truth)):
        (folder / name).write_text("".join(lines))
