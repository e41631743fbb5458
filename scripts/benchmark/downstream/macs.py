"""Peaks by MACS, from real ATAC-seq pairs that pass the usual filter."""

from functools import partial
from pathlib import Path

from ..measure import Row, shell
from .trials import Column, Inputs, Table, Trial, no_fewer, real_set, sorted_bam

GENOME_SIZE = 60_000_000  # of chromosome 20, from which the reads come


def call(_: Inputs, folder: Path) -> None:
    shell(f"samtools view -b -f 2 -F 0x900 -q 30 -o {folder}/kept.bam {sorted_bam(folder)}")
    shell(f"macs2 callpeak -f BAMPE -g {GENOME_SIZE} -t {folder}/kept.bam -n atac --outdir {folder}")


def peaks(folder: Path) -> list[tuple[str, int, int]]:
    rows = map(str.split, (folder / "atac_peaks.narrowPeak").read_text().splitlines())
    return [(contig, int(start), int(stop)) for contig, start, stop, *_ in rows]


def judge(folder: Path, bwa_folder: Path) -> Row:
    ours = peaks(folder)
    shared = sum(
        any(contig == other and start < last and first < stop for other, first, last in ours)
        for contig, start, stop in peaks(bwa_folder)
    )
    pairs = int(shell(f"samtools view -c -f 0x40 {folder}/kept.bam"))
    return {"pairs": pairs, "peaks": len(ours), "lost": len(peaks(bwa_folder)) - shared}


TABLE = Table(
    "MACS on proper ATAC-seq pairs of MAPQ 30 or more",
    {
        "pairs": Column("Pairs", no_fewer),
        "peaks": Column("Peaks", no_fewer),
        "lost": Column("Of bwa's, missing", is_relative=True),
    },
    [Trial("macs-atac", partial(real_set, "atac"), call, judge)],
)
