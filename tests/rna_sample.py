"""A small genome with genes, and a reverse-stranded library of them."""

import random
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import pysam
from awkward_sample import write_fasta, write_fastq
from brute_force import mutate, random_bases, reverse_complement

MOTIFS = ["GTAG", "CTAC", "GCAG", "CTGC", "ATAC", "GTAT"]  # as STAR numbers them, from 1
LENGTH = 75


class Gene(NamedTuple):
    name: str
    contig: str
    strand: str
    exons: list[tuple[int, int]]
    is_annotated: bool


class RnaSample:
    """Writes ref.fa, genes.gtf, reads_1.fq and reads_2.fq. A read's name ends in its gene and its UMI."""

    def __init__(self, folder, pairs=40):
        self.folder, self.random = folder, random.Random(1)
        self.genome, self.genes = {"one": "", "two": ""}, []
        self.add_gene("plain", "one", "+", ["GTAG", "GCAG", "ATAC"])
        self.add_gene("backward", "one", "-", ["GTAG", "CCCC", "GTAG"])
        self.add_gene("new", "one", "+", ["GTAG"] * 3, is_annotated=False)
        self.add_gene("newer", "two", "-", ["GTAG"] * 3, is_annotated=False)
        for contig in self.genome:
            self.add_gene(f"twin.{contig}", contig, "+", ["GTAG"] * 2, generator=random.Random(2))
        write_fasta(folder / "ref.fa", self.genome)
        (folder / "genes.gtf").write_text("".join(line for gene in self.genes for line in gtf_lines(gene)))
        fragments = [(gene, self.fragment(gene)) for gene in self.genes for _ in range(pairs)]
        fragments += fragments[::7]
        self.random.shuffle(fragments)
        self.reads = [self.write_reads(mate, fragments) for mate in (1, 2)]

    def add_gene(self, name, contig, strand, motifs, is_annotated=True, generator=None):
        generator = generator or self.random
        parts = [random_bases(generator, 300), random_bases(generator, 200)]
        for motif in motifs:
            parts.append(motif[:2] + random_bases(generator, generator.randint(200, 1500)) + motif[2:])
            parts.append(random_bases(generator, generator.randint(60, 140)))
        parts.append(random_bases(generator, 300))
        if strand == "-":
            parts = [reverse_complement(part) for part in reversed(parts)]
        bounds = list(accumulate(map(len, parts), initial=len(self.genome[contig])))
        self.genome[contig] += "".join(parts)
        exons = list(zip(bounds[1:-1:2], bounds[2::2], strict=True))
        self.genes.append(Gene(name, contig, strand, exons, is_annotated))

    def fragment(self, gene):
        bases = "".join(self.genome[gene.contig][start:stop] for start, stop in gene.exons)
        length = self.random.randint(100, 220)
        start = self.random.randint(0, len(bases) - length)
        return (bases if gene.strand == "+" else reverse_complement(bases))[start : start + length]

    def write_reads(self, mate, fragments):
        reads = []
        for number, (gene, bases) in enumerate(fragments):
            read = (reverse_complement(bases) if mate == 1 else bases)[:LENGTH]
            read = mutate(self.random, read, self.random.choice([0, 0, 0, 1, 2]), "SSSID")
            reads.append((f"r{number}:{gene.name}:{'ACGT' if number % 3 else 'TTAA'}", read, "I" * len(read)))
        return write_fastq(self.folder / f"reads_{mate}.fq", reads)

    def annotated_strands(self):
        return {
            (gene.contig, before[1], after[0]): gene.strand
            for gene in self.genes
            for before, after in zip(gene.exons, gene.exons[1:], strict=False)
            if gene.is_annotated
        }


def gtf_lines(gene):
    names = f'gene_id "{gene.name}"; transcript_id "{gene.name}.1";'
    for start, stop in gene.exons * gene.is_annotated:
        yield f"{gene.contig}\tx\texon\t{start + 1}\t{stop}\t.\t{gene.strand}\t.\t{names}\n"


def introns_of(record):
    """Each with its overhang."""
    position, cigar = record.reference_start, record.cigartuples or []
    for place, (kind, length) in enumerate(cigar):
        if kind == pysam.CREF_SKIP:
            yield (
                (record.reference_name, position, position + length),
                min(cigar[place - 1][1], cigar[place + 1][1]),
            )
        position += length * (kind in (pysam.CMATCH, pysam.CDEL, pysam.CREF_SKIP))


def motif_of(genome, intron):
    contig, start, stop = intron
    ends = genome[contig][start : start + 2] + genome[contig][stop - 2 : stop]
    return MOTIFS.index(ends) + 1 if ends in MOTIFS else 0


def strand_of(genome, annotated, intron):
    motif = motif_of(genome, intron)
    return annotated.get(intron) or ("-+"[motif % 2] if motif else ".")


def has_one_locus(record):
    return record.get_tag("NH") == 1 and record.mapping_quality > 3


def junction_lines(records, genome, annotated):
    """SJ.out.tab before any filter, from the records alone."""
    crossers, overhangs = {}, Counter()
    for record in records:
        for intron, overhang in introns_of(record):
            pairs = crossers.setdefault(intron, {})
            pairs[record.query_name] = pairs.get(record.query_name) or has_one_locus(record)
            overhangs[intron] = max(overhangs[intron], overhang)
    for intron in sorted(crossers, key=lambda intron: (list(genome).index(intron[0]), intron)):
        unique = sum(crossers[intron].values())
        kind = (
            ".+-".index(strand_of(genome, annotated, intron)),
            motif_of(genome, intron),
            int(intron in annotated),
        )
        counts = unique, len(crossers[intron]) - unique, overhangs[intron]
        yield "\t".join(map(str, (intron[0], intron[1] + 1, intron[2], *kind, *counts)))
