"""Sequence a stretch of a real person, and judge alignments by the genotypes that bcftools calls."""

import shlex
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from .measure import Row, shell
from .replay import FARTHEST_MATE, Replayer, read_templates

EDGE = 2 * FARTHEST_MATE  # a replay leaves the ends of its reference without reads


class Region(NamedTuple):
    contig: str
    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.contig}:{self.first}-{self.last}"

    def inner(self) -> "Region":
        return Region(self.contig, self.first + EDGE, self.last - EDGE)


class Genotype(NamedTuple):
    position: int
    reference: str
    allele: str
    copies: int

    @property
    def kind(self) -> str:
        return "snp" if len(self.reference) == len(self.allele) else "indel"


Depths = tuple[int, int]  # reads with the reference's allele, and with the other


class Individual(NamedTuple):
    reference: Path
    variants: Path  # a phased VCF of one person
    region: Region

    def sequence(self, templates: Path, pairs: int, seed: int, folder: Path) -> None:
        """Make the folder, with a replay of the templates over the person's two haplotypes."""
        own, diploid = folder.with_name(f"{folder.name}.vcf.gz"), folder.with_name(f"{folder.name}.fa")
        shell(f"bcftools view -t {self.region} -Oz -o {own} {quoted(self.variants)}; bcftools index -f {own}")
        stretch = f"samtools faidx {quoted(self.reference)} {self.region}"
        haplotype = f'{stretch} | bcftools consensus -H $copy {own} | sed "1s/.*/>copy$copy/"'
        shell(f"for copy in 1 2; do {haplotype}; done > {diploid}")
        Replayer(diploid, seed).write(read_templates(templates), pairs, folder)
        shell(f"rm {own} {own}.csi {diploid} {folder}/truth.sam")  # its positions are on the haplotypes

    def call(self, mapped: Path, least_mapq: int, calls: Path) -> None:
        """`mapped` is sorted by coordinate."""
        pileup = f"bcftools mpileup -Ou -q {least_mapq} -a AD -t {self.region} -f {quoted(self.reference)}"
        shell(f"{pileup} {mapped} | bcftools call -mv -Ou | bcftools view -i 'QUAL >= 20' -o {calls}")

    def genotypes(self, vcf: Path, depths: str) -> dict[Genotype, Depths]:
        inner = f"bcftools view -t {self.region.inner()} -Ou {quoted(vcf)}"
        split = f"bcftools norm -f {quoted(self.reference)} -m - -Ou 2>/dev/null"
        listed = shell(
            rf"{inner} 2>/dev/null | {split} | bcftools query -f '%POS %REF %ALT [%GT {depths}]\n'"
        )
        found = {}
        for position, old, new, genotype, counts in map(str.split, listed.splitlines()):
            if copies := genotype.count("1"):
                same, other = map(int, counts.split(","))
                found[Genotype(int(position), old, new, copies)] = (same, other)
        return found

    def score(self, calls: Path) -> Row:
        return compare(set(self.genotypes(self.variants, "0,0")), self.genotypes(calls, "%AD"))


def quoted(path: Path) -> str:
    return shlex.quote(str(path))


def compare(truth: set[Genotype], called: dict[Genotype, Depths]) -> Row:
    """Errors are genotypes that were missed or invented, so a wrong number of copies counts twice.

    The bias is the percentage by which reads with the other allele fall short of half, at heterozygous sites.
    """
    errors = Counter(genotype.kind for genotype in truth ^ set(called))
    row: Row = {}
    for kind in ("snp", "indel"):
        sites = [called[each] for each in truth & set(called) if each.kind == kind and each.copies == 1]
        reads, other = sum(map(sum, sites)), sum(other for _, other in sites)
        row[f"{kind}_errors"] = errors[kind]
        row[f"{kind}_bias"] = 50 - 100 * other / reads if reads else 0.0
    return row
