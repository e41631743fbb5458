"""eprmap alone: what compression, threads, more reads and a second job cost."""

import json
import re
import shlex
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from .bench import Bench, printed_by
from .mappers import EPRMAP_ALIGN
from .measure import SCRATCH, CommandError, Job, Row, Rows, run_in_turn, shell, time_once

POLL_SECONDS = 0.1


def gzipped(bench: Bench) -> list[Path]:
    return [printed_by(f"gzip < {reads}", bench.folder / f"{reads.name}.gz") for reads in bench.pairs("wgs")]


def tenfold(bench: Bench, files: list[Path] | None = None) -> list[Path]:
    return [
        printed_by(f"for _ in {{1..10}}; do cat {reads}; done", bench.folder / f"tenfold.{reads.name}")
        for reads in files or bench.pairs("wgs")
    ]


def formats(bench: Bench) -> Rows:
    """wgs, with and without compression"""
    plain, packed = bench.pairs("wgs"), gzipped(bench)
    jobs = {
        "plain to SAM": bench.job(plain, EPRMAP_ALIGN),
        "gzip to BAM": bench.job(packed, EPRMAP_ALIGN, ending="bam"),
        "gzip to sorted BAM": bench.job(packed, EPRMAP_ALIGN + " --sort", ending="bam"),
        "gzip to BAM, shard 1 of 8": bench.job(packed, EPRMAP_ALIGN + " --shard 1/8", ending="bam"),
    }
    for job in jobs.values():
        job.judge = lambda output: {"output_size": output.stat().st_size / 1e6}
    return run_in_turn(jobs, bench.repeats)


def threads(bench: Bench) -> Rows:
    """wgs on one thread and on two"""
    rows: Rows = {}
    for name, reads in (("wgs", bench.pairs("wgs")), ("ten times wgs", tenfold(bench))):
        jobs = {f"{name}, -t {count}": bench.job(reads, f"{EPRMAP_ALIGN} -t {count}") for count in (1, 2)}
        rows |= run_in_turn(jobs, bench.repeats)
        one, two = (rows[label] for label in jobs)
        two["speed_up"] = one["wall"] / two["wall"]
    return rows


def serial_fractions(job: Job) -> dict[str, float]:
    """Percent of the CPU time. That of threads does not depend on how many cores they share."""
    report = SCRATCH / "statistics.json"
    time_once(replace(job, command=f"{job.command} --stats {report}"))
    seconds = json.loads(report.read_text())["seconds"]
    kinds = {"reading one of the two files": seconds["read"] / 2, "writing": seconds["write"]}
    return {name: 100 * spent / seconds["cpu"] for name, spent in kinds.items()}


def serial(bench: Bench) -> Rows:
    """Work that only one thread at a time can do, in ten times wgs on two threads"""
    command = f"{EPRMAP_ALIGN} -t 2"
    jobs = {
        "plain to SAM": bench.job(tenfold(bench), command),
        "gzip to BAM": bench.job(tenfold(bench, gzipped(bench)), command, ending="bam"),
    }
    rounds = [{label: serial_fractions(job) for label, job in jobs.items()} for _ in range(bench.repeats)]
    rows: Rows = {}
    for label, job in jobs.items():
        for kind in rounds[0][label]:
            percent = statistics.median(each[label][kind] for each in rounds)
            rows[f"{label}: {kind}"] = {
                "percent": percent,
                "thread_limit": 100 / percent,
                "command": job.command,
            }
    return rows


def many_threads(bench: Bench, task: str, reads: list[Path]) -> Rows:
    arguments = bench.job(reads, f"{task} {{index}} {{reads}} {{mates}}").command
    python = f"PYTHONPATH={Path(__file__).parents[2]} {sys.executable}"
    command = f"{python} -m scripts.benchmark.many_threads {arguments}"
    rows: Rows = json.loads(shell(command))
    return {label: row | {"command": command} for label, row in rows.items()}


def shares(bench: Bench) -> Rows:
    """Work that only one thread at a time can do, as ten times wgs is sorted, spilled and marked"""
    inputs = {"plain": tenfold(bench), "gzip, but for inflating": tenfold(bench, gzipped(bench))}
    return {
        f"{name}: {label}": row
        for name, reads in inputs.items()
        for label, row in many_threads(bench, "shares", reads).items()
    }


def simulated(bench: Bench) -> Rows:
    """The same from plain FASTQ, with waits in place of the parallel work"""
    return many_threads(bench, "simulate", tenfold(bench))


def memory(bench: Bench) -> Rows:
    """Peak memory with ten times the reads"""
    inputs = {"wgs": bench.pairs("wgs"), "ten times wgs": tenfold(bench)}
    return run_in_turn({name: bench.job(reads, EPRMAP_ALIGN) for name, reads in inputs.items()}, 1)


def megabytes_in_use(process_id: int) -> tuple[float, float]:
    """Resident memory, and the same with each shared page divided among its users."""
    try:
        rollup = Path(f"/proc/{process_id}/smaps_rollup").read_text()
    except OSError:  # it has just ended
        return 0, 0
    sizes = {name: int(size) * 1024 / 1e6 for name, size in re.findall(r"(\w+): +(\d+) kB", rollup)}
    return sizes.get("Rss", 0), sizes.get("Pss", 0)


def peak_together(command: str, count: int) -> Row:
    processes = [subprocess.Popen(shlex.split(command)) for _ in range(count)]
    peak = (0.0, 0.0)
    while all(process.poll() is None for process in processes):
        resident, proportional = zip(*(megabytes_in_use(process.pid) for process in processes), strict=True)
        peak = max(peak, (sum(resident), sum(proportional)))
        time.sleep(POLL_SECONDS)
    if any([process.wait() for process in processes]):
        raise CommandError(f"failed: {command}")
    return {"command": command, "rss": peak[0], "pss": peak[1]}


def sharing(bench: Bench) -> Rows:
    """Memory of jobs that run at once on one index"""
    command = bench.job(tenfold(bench), "eprmap align {index} {reads} {mates} -q -o /dev/null").command
    return {"one job": peak_together(command, 1), "two jobs": peak_together(command, 2)}
