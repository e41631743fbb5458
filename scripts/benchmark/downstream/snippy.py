"""The steps of Snippy 4.6, with its defaults. bcftools normalises the calls, as in its later sources."""

import random
from functools import partial
from pathlib import Path

from ..bench import cached
from ..measure import Row, shell
from .bacterium import CONTIG, bases_of, genome, other_than, write_pairs
from .trials import MAPPED, Column, Inputs, Table, Trial, made_reads, no_fewer, no_more

START, STOP = 200_000, 300_000  # with a ribosomal operon, of which the genome has seven
SITES = range(START + 1000, STOP - 1000, 500)
INDEL_EVERY = 5
LONGEST_INDEL = 8
READ_GROUP = r"-R '@RG\tID:sample\tSM:sample'"
FREEBAYES = "-p 2 -P 0 -C 2 -F 0.05 --min-coverage 10 --min-repeat-entropy 1.0 -q 13 -m 60 --strict-vcf"
GOOD_CALL = 'FMT/GT="1/1" && QUAL>=100 && FMT/DP>=10 && (FMT/AO)/(FMT/DP)>=0'

Variant = tuple[int, str, str]  # its place from 0, the reference's bases, and the sample's


def variants() -> list[Variant]:
    generator, planted = random.Random(1), []
    for number, place in enumerate(SITES):
        bases = bases_of(place, place + 1 + generator.randint(1, LONGEST_INDEL))
        if number % INDEL_EVERY:
            planted.append((place, bases[0], other_than(bases[0], generator)))
        elif generator.random() < 0.5:
            planted.append((place, bases, bases[0]))
        else:
            planted.append((place, bases[0], bases[0] + "".join(generator.choices("ACGT", k=len(bases) - 1))))
    return planted


def sample() -> str:
    bases = bases_of(START, STOP)
    for place, old, new in reversed(variants()):
        bases = bases[: place - START] + new + bases[place - START + len(old) :]
    return bases


def inputs(length: int, insert: int) -> Inputs:
    reads = made_reads(
        f"snippy-{length}-{insert}", lambda folder: write_pairs(sample(), length, insert, folder)
    )
    return Inputs(genome(), reads)


def call(inputs: Inputs, folder: Path) -> None:
    bam = folder / "snps.bam"
    unclipped = f"samclip --max 10 --ref {inputs.reference}.fai < {folder / MAPPED}"
    marking = (
        "samtools sort -n -u | samtools fixmate -m -u - - | samtools sort -u | samtools markdup -r -s - -"
    )
    shell(f"{unclipped} | {marking} > {bam}; samtools index {bam}")
    calling = f"freebayes {FREEBAYES} -f {inputs.reference} {bam}"
    shell(f"{calling} | bcftools view --include '{GOOD_CALL}' > {folder}/snps.vcf")


def write_truth(path: Path) -> None:
    header = f"##fileformat=VCFv4.2\n##contig=<ID={CONTIG}>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    lines = (f"{CONTIG}\t{place + 1}\t.\t{old}\t{new}\t.\t.\t.\n" for place, old, new in variants())
    path.write_text(header + "".join(lines))


def normalised(vcf: Path) -> set[tuple[str, ...]]:
    listed = shell(rf"bcftools norm -f {genome()} {vcf} 2>/dev/null | bcftools query -f '%POS %REF %ALT\n'")
    return {tuple(line.split()) for line in listed.splitlines()}


def judge(folder: Path, _: Path) -> Row:
    truth, called = (
        normalised(cached(Path("inputs/snippy.vcf"), write_truth)),
        normalised(folder / "snps.vcf"),
    )
    snps = sum(len(old) == len(new) for _, old, new in truth & called)
    return {"snps": snps, "indels": len(truth & called) - snps, "false": len(called - truth)}


INDELS = len(SITES[::INDEL_EVERY])
TABLE = Table(
    "Snippy's steps on 100 kb of E. coli, by the reads' length and the inserts' mean",
    {
        "snps": Column(f"SNPs found, of {len(SITES) - INDELS}", no_fewer),
        "indels": Column(f"Indels found, of {INDELS}", no_fewer),
        "false": Column("False calls", no_more),
    },
    [
        Trial(
            f"snippy-2x{length}-{insert}",
            partial(inputs, length, insert),
            call,
            judge,
            f"-Y -M {READ_GROUP}",
            READ_GROUP,
        )
        for length in (150, 250)
        for insert in (150, 200, 300, 500)
    ],
)
