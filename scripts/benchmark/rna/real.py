"""Real reads have no truth, so they are judged by the annotation and by what other tools make of them."""

import re
from itertools import pairwise
from math import log1p
from pathlib import Path
from statistics import correlation

from ..measure import SCRATCH, Row, shell
from .mappers import ALL_GENES
from .score import primaries
from .transcribe import read_genes

UNIQUE = re.compile(r"\tNH:i:1\s")
Chain = tuple[tuple[str, int, int], ...]


def intron_chains(gtf: Path) -> set[Chain]:
    transcripts = (transcript for gene in read_genes(gtf) for transcript in gene)
    return {
        tuple((contig, before[1], after[0]) for before, after in pairwise(exons))
        for contig, exons in transcripts
        if len(exons) > 1
    }


def gene_counts(sam: Path) -> list[int]:
    table = SCRATCH / "counts.tsv"
    shell(f"featureCounts -p --countReadPairs -a {ALL_GENES} -o {table} {sam}")
    return [int(line.split("\t")[-1]) for line in table.read_text().splitlines()[2:]]


def assembled(sam: Path, settings: str) -> set[Chain]:
    bam, gtf = SCRATCH / "sorted.bam", SCRATCH / "assembled.gtf"
    shell(f"samtools sort -l 1 -o {bam} {sam}; stringtie {settings} -o {gtf} {bam}")
    return intron_chains(gtf)


def judge(sam: Path) -> Row:
    """Junctions are those of the reads with one locus. A transcript is recovered if all its introns are."""
    chains = intron_chains(ALL_GENES)
    annotated = {intron for chain in chains for intron in chain}
    spliced = [
        found.introns() for _, found, rest in primaries(sam) if found.shape.introns and UNIQUE.search(rest)
    ]
    crossings = [intron for introns in spliced for intron in introns]
    return {
        "spliced": len(spliced),
        "annotated": 100 * sum(intron in annotated for intron in crossings) / len(crossings),
        "distinct": len(set(crossings)),
        "distinct_annotated": 100 * len(set(crossings) & annotated) / len(set(crossings)),
        "counts": (counts := gene_counts(sam)),
        "assigned": sum(counts),
        "assembled": len(assembled(sam, "") & chains),
        "guided": len(assembled(sam, f"-G {ALL_GENES}") & chains),
    }


def agreement(first: list[int], second: list[int]) -> float:
    """Pearson's r of log(1 + count), over the genes for which either has a pair."""
    pairs = [(log1p(one), log1p(other)) for one, other in zip(first, second, strict=True) if one or other]
    return correlation(*zip(*pairs, strict=True))
