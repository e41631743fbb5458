"""The two ends of a run: to a sorted, marked and indexed BAM, and from an unaligned one."""

from pathlib import Path

import pysam

from .bench import Bench, cached, printed_by
from .mappers import EPRMAP_ALIGN
from .measure import SCRATCH, Row, Rows, run_in_turn, shell
from .scaling import gzipped, tenfold

FINISH = EPRMAP_ALIGN + " --sort --mark-duplicates"
THROUGH_SAMTOOLS = (
    "eprmap align {index} {reads} {mates} | samtools sort -u -T {output}.part"
    " | samtools markdup --write-index - {output}"
)
SMALL_SORT_MEMORY = "100M"
DUPLICATED = 10  # one pair in so many


def with_duplicates(bench: Bench) -> list[Path]:
    """A simulator makes next to none, so some pairs come again at the end, under another name."""
    copies = f'NR % {4 * DUPLICATED} == 1 {{sub(/@/, "@copy.")}} (NR - 1) % {4 * DUPLICATED} < 4'
    return [
        printed_by(f"cat {reads}; awk '{copies}' {reads}", bench.folder / f"duplicated.{reads.name}")
        for reads in bench.pairs("wgs")
    ]


def duplicates_in(path: Path) -> set[tuple[object, ...]]:
    with pysam.AlignmentFile(str(path)) as records:
        return {
            (record.query_name, record.flag, record.reference_id, record.reference_start)
            for record in records
            if record.is_duplicate
        }


def marked_by_picard(bench: Bench, reads: list[Path]) -> Path:
    unsorted, named, marked = bench.job(reads, EPRMAP_ALIGN), SCRATCH / "named.bam", SCRATCH / "picard.bam"
    shell(f"{unsorted.command} && samtools sort -n -l 0 -o {named} {unsorted.output}")
    options = f"-M {SCRATCH}/metrics.txt --ASSUME_SORT_ORDER queryname --COMPRESSION_LEVEL 0"
    shell(f"PicardCommandLine MarkDuplicates -I {named} -O {marked} {options}")
    return marked


def finish(bench: Bench) -> Rows:
    """wgs with a tenth of its pairs twice, to a sorted, marked and indexed BAM"""
    reads = with_duplicates(bench)
    expected = duplicates_in(marked_by_picard(bench, reads))

    def judge(output: Path) -> Row:
        found = duplicates_in(output)
        size = output.stat().st_size / 1e6
        return {"output_size": size, "duplicates": len(found), "unlike_picard": len(found ^ expected)}

    commands = {
        "eprmap": FINISH,
        f"eprmap, --sort-memory {SMALL_SORT_MEMORY}": f"{FINISH} --sort-memory {SMALL_SORT_MEMORY}",
        "eprmap, -l 6": f"{FINISH} -l 6",
        "through samtools": THROUGH_SAMTOOLS,
    }
    jobs = {label: bench.job(reads, each, judge=judge, ending="bam") for label, each in commands.items()}
    rows = run_in_turn(jobs, bench.repeats)
    for label, row in rows.items():
        if label.startswith("eprmap") and row["unlike_picard"]:
            row["fault"] = f"{label}: the duplicates are not Picard's"
    return rows


def metrics(bench: Bench) -> Rows:
    """wgs with and without --metrics"""
    reads, option = bench.pairs("wgs"), f" --metrics {SCRATCH}/sample"
    jobs = {
        "SAM": bench.job(reads, EPRMAP_ALIGN),
        "SAM, --metrics": bench.job(reads, EPRMAP_ALIGN + option),
        "sorted and marked": bench.job(reads, FINISH, ending="bam"),
        "sorted and marked, --metrics": bench.job(reads, FINISH + option, ending="bam"),
    }
    return run_in_turn(jobs, bench.repeats)


def spill(bench: Bench) -> Rows:
    """Peak memory while ten times wgs is sorted and marked"""
    commands = {
        "unsorted": EPRMAP_ALIGN,
        f"--sort-memory {SMALL_SORT_MEMORY}": f"{FINISH} --sort-memory {SMALL_SORT_MEMORY}",
        "--sort-memory 768M, the default": FINISH,
    }
    reads = tenfold(bench)
    return run_in_turn({label: bench.job(reads, each, ending="bam") for label, each in commands.items()}, 1)


def unaligned(bench: Bench) -> Rows:
    """wgs from gzip FASTQ and from unaligned BAM, to SAM"""
    reads, mates = bench.pairs("wgs")
    bam = cached(
        bench.folder / "wgs.unaligned.bam",
        lambda partial: shell(f"samtools import -1 {reads} -2 {mates} -R run1 -o {partial}"),
    )
    from_fastq = bench.job(gzipped(bench), EPRMAP_ALIGN + r" -R '@RG\tID:run1'")
    return run_in_turn(
        {"gzip FASTQ": from_fastq, "unaligned BAM": bench.job([bam], EPRMAP_ALIGN)}, bench.repeats
    )
