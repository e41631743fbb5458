"""A virus's consensus and variants by ivar, from real amplicons."""

import csv
from functools import partial
from pathlib import Path

from ..measure import Row, shell
from .trials import Column, Inputs, Table, Trial, no_fewer, no_more, real_set, sorted_bam


def call(inputs: Inputs, folder: Path) -> None:
    pileup, reference = folder / "pileup.txt", inputs.reference
    shell(f"samtools mpileup -aa -A -d 0 -B -Q 0 --reference {reference} -o {pileup} {sorted_bam(folder)}")
    shell(f"ivar consensus -p {folder}/consensus < {pileup}")
    shell(f"ivar variants -p {folder}/variants -r {reference} -m 10 < {pileup}")


def consensus(folder: Path) -> str:
    return "".join((folder / "consensus.fa").read_text().splitlines()[1:])


def variants(folder: Path) -> set[tuple[str, str]]:
    with open(folder / "variants.tsv") as table:
        return {
            (row["POS"], row["ALT"]) for row in csv.DictReader(table, delimiter="\t") if row["PASS"] == "TRUE"
        }


def judge(folder: Path, bwa_folder: Path) -> Row:
    ours, theirs = consensus(folder), consensus(bwa_folder)
    unlike = sum(a != b and "N" not in (a, b) for a, b in zip(ours, theirs, strict=False))
    return {
        "called": len(ours) - ours.count("N"),
        "unlike": unlike + abs(len(ours) - len(theirs)),
        "variants": len(variants(folder)),
        "lost": len(variants(bwa_folder) - variants(folder)),
    }


TABLE = Table(
    "ivar on SARS-CoV-2 amplicons",
    {
        "called": Column("Bases in the consensus", no_fewer),
        "unlike": Column("Unlike bwa's", no_more, is_relative=True),
        "variants": Column("Passing variants"),
        "lost": Column("Of bwa's, missing", no_more, is_relative=True),
    },
    [Trial("ivar-artic", partial(real_set, "artic"), call, judge)],
)
