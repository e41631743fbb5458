"""Annotations, and tables of junctions."""

import random
from pathlib import Path

from mapper.core.errors import EprmapError
from mapper.index.build.builder import build_index
from mapper.index.file import open_index
from mapper.input.genes import Genes
from mapper.input.junctions import read_junctions

from .lists import refusal
from .mutation import CASE, Trials, mutate, write

CONTIGS = [("c", b"ACGT" * 100), ("d", b"GGCA" * 50)]
EXONS = [("c", 1, 20, "+", "a"), ("c", 101, 120, "+", "a"), ("c", 301, 400, "+", "a")]
EXONS += [("d", 151, 200, "-", "b"), ("d", 11, 30, "-", "b")]
ATTRIBUTES = ['gene_id "g"; transcript_id "{}";', "ID=e;Parent={0},other_{0}"]
TABLE = b"c\t21\t100\t1\t1\t0\t5\t0\t30\nc\t121\t300\t0\t0\t0\t5\t0\t30\nd\t31\t150\t-\n"


def annotation(attributes: str) -> bytes:
    rows = [("transcript", "c", 1, 400, "+", "a"), *(("exon", *exon) for exon in EXONS)]
    lines = [
        f"{contig}\tx\t{kind}\t{first}\t{last}\t.\t{strand}\t.\t{attributes.format(name)}\n"
        for kind, contig, first, last, strand, name in rows
    ]
    return "".join(["##gff-version 3\n", *lines]).encode()


def fuzz_genes(generator: random.Random) -> Trials:
    """What is accepted must make an index that opens, and a sound file must give its introns."""
    path = Path("fuzz-genes.idx")
    while True:
        write(CASE, content := mutate(generator, sound := annotation(generator.choice(ATTRIBUTES))))
        warnings: list[str] = []
        genes = Genes(str(CASE), warnings.append)
        try:
            genes.read()
            build_index(genes.place_on(CONTIGS), path, genes=genes.transcripts)
        except EprmapError as error:
            assert content != sound
            yield refusal(error)
            continue
        introns = open_index(path).transcripts.introns()
        assert all(map(str.isprintable, warnings))
        assert introns and (content != sound or introns == {(20, 100), (120, 300), (430, 550)})
        yield "accepted"


def fuzz_junctions(generator: random.Random) -> Trials:
    """A junction whose line is whole must be read, and each must lie within its contig."""
    build_index(CONTIGS, path := Path("fuzz-junctions.idx"))
    index = open_index(path)
    while True:
        write(CASE, content := mutate(generator, TABLE))
        try:
            found = read_junctions([str(CASE)], index, lambda _: None)
        except EprmapError as error:
            assert content != TABLE
            yield refusal(error)
            continue
        assert all(0 < start < stop < index.lengths[contig] for contig, start, stop, _ in found)
        assert (1, 30, 150) in [each[:3] for each in found] or b"d\t31\t150\t-" not in content.splitlines()
        yield "accepted"
