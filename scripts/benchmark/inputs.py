"""Other inputs than FASTQ files: a finished BAM, and reads in memory."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from mapper import Aligner, BidirectionalIndex, map_reads

from .bench import Bench, cached
from .mappers import EPRMAP_ALIGN
from .measure import Rows, run_in_turn, shell

THROUGH_SAMTOOLS = (
    "samtools collate -u -O {reads} {output}.part | samtools fastq - | eprmap align -p {index} - -o {output}"
)
BATCH_SIZE = 5_000  # pairs


def sorted_bam(bench: Bench, copies: int) -> Path:
    """Each copy of a pair has a name of its own."""

    def make(partial: Path) -> None:
        renamed = '<(for n in $(seq {}); do sed "1~4s/^@/@$n./" {}; done)'
        files = " ".join(renamed.format(copies, reads) for reads in bench.pairs("wgs"))
        command = bench.job(bench.pairs("wgs"), "eprmap align {index}").command
        shell(f"{command} {files} --sample wgs --sort -l 6 -o {partial}")

    return cached(bench.folder / f"wgs.{copies}.sorted.bam", make)


def remap(bench: Bench) -> Rows:
    """wgs from a sorted BAM, to SAM"""
    once, tenfold = sorted_bam(bench, 1), sorted_bam(bench, 10)
    jobs = {
        "eprmap": bench.job([once], EPRMAP_ALIGN),
        "through samtools": bench.job([once], THROUGH_SAMTOOLS),
    }
    rows = run_in_turn(jobs, bench.repeats)
    return rows | run_in_turn({"eprmap, ten times the reads": bench.job([tenfold], EPRMAP_ALIGN)}, 1)


def batches_of(path: Path) -> list[list[tuple[str, str, str]]]:
    lines = path.read_text().splitlines()
    reads = list(zip((header[1:] for header in lines[0::4]), lines[1::4], lines[3::4], strict=True))
    return [reads[start : start + BATCH_SIZE] for start in range(0, len(reads), BATCH_SIZE)]


def in_memory(bench: Bench) -> Rows:
    """wgs to SAM by map_reads, and by Aligner.map in batches of 10,000 reads, without the start-up"""
    files = bench.pairs("wgs")
    job = bench.job(files, "{index}")
    index, sides = BidirectionalIndex.open(job.command), [batches_of(path) for path in files]
    aligner = Aligner(index)
    ways: dict[str, Callable[[], object]] = {
        "map_reads": lambda: map_reads(index, *files, output=job.output),
        "Aligner.map": lambda: [len(list(aligner.map(*batch))) for batch in zip(*sides, strict=True)],
    }
    rounds = [{name: cpu_seconds(way) for name, way in ways.items()} for _ in range(bench.repeats)]
    return {name: {"cpu": median(each[name] for each in rounds)} for name in ways}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
