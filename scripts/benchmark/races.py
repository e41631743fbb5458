"""eprmap against its peers, with the accuracy of each."""

import json
from functools import partial
from pathlib import Path

from .bench import Bench, Judge, script
from .completeness import compare_with_bowtie, count_hits, rabema
from .mappers import EPRMAP, EPRMAP_GUIDES
from .measure import SCRATCH, Job, Row, Rows, files_under, run_in_turn, shell
from .score import primaries, score


def against_truth(bench: Bench, workload: str) -> Judge:
    return lambda mapped: score(str(bench.truth(workload)), str(mapped))


def wgs(bench: Bench) -> Rows:
    """200,000 pairs of 150 bases from a human sample"""
    return bench.race("paired", bench.pairs("wgs"), against_truth(bench, "wgs"))


def noisy(bench: Bench) -> Rows:
    """50,000 pairs of 100 bases, 1% diverged, with 2% read errors"""
    return bench.race("paired", bench.pairs("noisy"), against_truth(bench, "noisy"))


def short(bench: Bench) -> Rows:
    """100,000 single reads of 36 bases"""
    return bench.race("short", bench.reads("short_1.fq"), against_truth(bench, "short"))


def single(bench: Bench) -> Rows:
    """The 200,000 first mates of wgs as single reads"""
    return bench.race("single", bench.reads("wgs_1.fq"), against_truth(bench, "wgs"))


def calls(bench: Bench) -> Rows:
    """Variants called by bcftools from 30-fold coverage of 1 Mb"""

    def judge(mapped: Path) -> Row:
        return dict(json.loads(shell(f"{script('score-calls')} {bench.workloads} {mapped}")))

    return bench.race("paired", bench.pairs("calls"), judge, bench.reference("calls"))


def virus(bench: Bench) -> Rows:
    """100,000 real reads of 72 bases (SRR059298) on four bee viruses"""
    reads, reference = bench.reads("virus.fq.gz"), bench.reference("virus")
    total = int(shell(f"zcat {reads[0]} | wc -l")) // 4

    def judge(mapped: Path) -> Row:
        placed = sum(locus is not None for locus in primaries(str(mapped)).values())
        return {"mapped_pct": 100 * placed / total}

    rows = bench.race("single", reads, judge, reference)
    complaints = shell(f"samtools calmd {SCRATCH / 'eprmap.sam'} {reference} > /dev/null")
    rows["eprmap"]["calmd_changes"] = complaints.count("different")
    if rows["eprmap"]["calmd_changes"]:
        rows["eprmap"]["fault"] = complaints.splitlines()[0]
    return rows


def all_hits(bench: Bench) -> Rows:
    """Every hit within 4 edits of 50,000 reads of 150 bases"""
    rows = bench.race("all", bench.reads("all.fq"), count_hits)
    rows["eprmap"] |= rabema(bench)
    return rows


def guides(bench: Bench) -> Rows:
    """Every hit within 3 mismatches of 500 guides of 20 bases"""
    reads = bench.reads("guides.fq")
    rows = bench.race("guides", reads, count_hits)
    if "cpu" in rows.get("Bowtie", {}):
        rows["eprmap"] |= compare_with_bowtie(
            SCRATCH / "eprmap.sam", SCRATCH / "bowtie.sam", bench.reference()
        )
    job = partial(bench.job, reads, judge=count_hits)
    deeper = {f"eprmap, {errors} mismatches": job(f"{EPRMAP_GUIDES}{errors}") for errors in (4, 5)}
    return rows | run_in_turn(deeper, bench.repeats)


def latency(bench: Bench) -> Rows:
    """One read, start-up included"""
    return bench.race("single", [bench.first_reads("wgs_1.fq", 1)])


def indexing(bench: Bench) -> Rows:
    """Indexing the 133 Mb reference, on two threads (bwa has only one)"""
    reference, folder = bench.reference("calls" if bench.most_reads else "human"), SCRATCH / "index"

    def judge(built: Path) -> Row:
        return {"index_size": sum(file.stat().st_size for file in files_under(built)) / 1e6}

    jobs = {}
    for mapper in (EPRMAP, *bench.peers):
        if mapper.is_eprmap or mapper.family in ("minibwa", "bwa"):
            command = mapper.index_command.format(reference=reference, index=folder / "index")
            jobs[mapper.family] = Job(f"mkdir {folder} && {command}", [reference], folder, judge)
    return run_in_turn(jobs, bench.repeats)
