"""Is every hit reported? Judged by Bowtie for mismatches and by Rabema for edits."""

import re
from pathlib import Path

import pysam

from .bench import Bench, cached, printed_by
from .mappers import EPRMAP
from .measure import SCRATCH, Row, shell

RABEMA_READS = 1000
RABEMA_PERCENT = 3  # 4 edits in 150 bases
EXAMPLES = 10
UNMAPPED = 0x4
Hit = tuple[str, str, int, int, bool]  # read, contig, start, end, reverse


def count_hits(mapped: Path) -> Row:
    """By the flag alone: Yara gives secondary records no CIGAR, so htslib would call them unmapped."""
    with mapped.open("rb") as lines:
        flags = (int(line.split(b"\t", 2)[1]) for line in lines if not line.startswith(b"@"))
        return {"records": sum(not flag & UNMAPPED for flag in flags)}


def hits_of(mapped: Path) -> set[Hit]:
    with pysam.AlignmentFile(str(mapped)) as records:
        return {
            (str(hit.query_name), str(hit.reference_name), hit.reference_start, end, hit.is_reverse)
            for hit in records
            if (end := hit.reference_end) is not None
        }


def compare_with_bowtie(ours: Path, bowtie: Path, reference: Path) -> Row:
    """Bowtie reports no hit over an ambiguous base of the reference; any other difference is a fault."""
    found, expected = hits_of(ours), hits_of(bowtie)
    with pysam.FastaFile(str(reference)) as fasta:
        ambiguous = {hit for hit in found - expected if set(fasta.fetch(*hit[1:4]).upper()) - set("ACGT")}
    missed, extra = expected - found, found - expected - ambiguous
    row: Row = {"missed": len(missed), "extra": len(extra), "covering_n": len(ambiguous)}
    if missed or extra:
        row["fault"] = f"Bowtie alone: {sorted(missed)[:EXAMPLES]}; eprmap alone: {sorted(extra)[:EXAMPLES]}"
    return row


def prepared_for_rabema(mapped: Path) -> Path:
    """Sorted by name, with the bases in every record."""
    by_name, prepared = SCRATCH / "by_name.sam", SCRATCH / "prepared.sam"
    shell(f"samtools sort -n -o {by_name} {mapped}")
    shell(f"rabema_prepare_sam --dont-check-sorting -i {by_name} -o {prepared}")
    return prepared


def build_gold_standard(reference: Path, reads: Path, intervals: Path) -> None:
    """From RazerS 3 at full sensitivity, which scans the reference and so shares nothing with an index."""
    mapped, by_place = SCRATCH / "razers.sam", SCRATCH / "razers.bam"
    shell(f"razers3 -i {100 - RABEMA_PERCENT} -rr 100 -m 1000000 -ds -tc 0 -o {mapped} {reference} {reads}")
    shell(f"samtools sort -o {by_place} {prepared_for_rabema(mapped)}")
    shell(f"rabema_build_gold_standard -e {RABEMA_PERCENT} -r {reference} -b {by_place} -o {intervals}")


def rabema(bench: Bench) -> Row:
    reference, sample = bench.reference(), bench.first_reads("all.fq", bench.limited(RABEMA_READS))
    # Rabema would take a name that ends in /1 for that of a mate.
    reads = printed_by(f"sed '1~4s|/1$||' {sample}", sample.with_stem("rabema"))
    gold = cached(reads.with_suffix(".gsi"), lambda path: build_gold_standard(reference, reads, path))
    job = bench.job([reads], EPRMAP.tasks["all"])
    shell(job.command)
    report = shell(
        f"rabema_evaluate -e {RABEMA_PERCENT} -c all --DONT-PANIC --show-missed-intervals"
        f" -r {reference} -g {gold} -b {prepared_for_rabema(job.output)}"
    )
    figures = {name: int(count) for name, count in re.findall(r"^(\w[\w ]+): +(\d+)$", report, re.MULTILINE)}
    wanted, found = figures["Intervals to find"], figures["Intervals found"]
    row: Row = {"rabema": f"{found:,} of {wanted:,}", "rabema_invalid": figures["Invalid alignments"]}
    if found < wanted or row["rabema_invalid"]:
        missed = re.findall(r"MISSED\t(.*)$", report, re.MULTILINE)[:EXAMPLES]
        row["fault"] = f"Rabema found {row['rabema']} and {row['rabema_invalid']} invalid: {missed}"
    return row
