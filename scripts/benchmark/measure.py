"""Time whole processes."""

import mmap
import os
import re
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]  # one line of a table, as it stands in results.json
Rows = dict[str, Row]

SCRATCH = Path("temporary")  # in the work folder; removed after a run
LOG = SCRATCH / "last.log"
REPEAT_WITHIN = 20  # seconds: a command that has used this much is not run again
HUGE_PAGE = 2 << 20


class CommandError(Exception):
    pass


@dataclass
class Job:
    command: str
    inputs: list[Path]  # files or folders to have in the page cache
    output: Path
    judge: Callable[[Path], Row] | None = None
    may_fail: bool = False


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def shell(command: str, launcher: Iterable[str] = ()) -> str:
    """Run a command line, and return all that it printed."""
    with LOG.open("wb") as log:
        arguments = [*launcher, "bash", "-e", "-o", "pipefail", "-c", command]
        status = subprocess.call(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    printed = LOG.read_text(errors="replace")
    if status:
        raise CommandError(f"exit status {status} from: {command}\n{printed[-1000:]}")
    return printed


def files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for child in sorted(path.iterdir()) for file in files_under(child)]


def is_in_huge_pages(file: Path) -> bool:
    """Nine tenths of it, after all of it has been read through a mapping."""
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ) as pages:
        pages.madvise(mmap.MADV_HUGEPAGE)
        pages[:: mmap.PAGESIZE]
        huge = re.findall(r"FilePmdMapped: +(\d+)", Path("/proc/self/smaps_rollup").read_text())
        return 1024 * sum(map(int, huge)) >= 0.9 * (len(pages) - HUGE_PAGE)


def drop_from_cache(path: Path) -> None:
    for file in files_under(path):
        with file.open("rb") as stream:
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def bring_into_cache(path: Path) -> None:
    """Afresh if the cache holds small pages, where a mapper would get huge ones."""
    for file in files_under(path):
        if file.stat().st_size and not is_in_huge_pages(file):
            drop_from_cache(file)
            is_in_huge_pages(file)


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_once(job: Job) -> dict[str, float]:
    shell(f"rm -rf {job.output}")
    os.sync()  # or the last command's output is flushed at this one's cost
    for path in job.inputs:
        bring_into_cache(path)
    # GNU time, because a direct child's peak memory would start from that of this process.
    peak = SCRATCH / "peak"
    cpu, wall = children_cpu(), time.perf_counter()
    shell(job.command, ["time", "--format=%M", f"--output={peak}"])
    return {
        "wall": time.perf_counter() - wall,
        "cpu": children_cpu() - cpu,
        "memory": int(peak.read_text()) * 1024 / 1e6,
    }


def run_in_turn(jobs: dict[str, Job], repeats: int) -> Rows:
    """Medians over rounds of all jobs, so that a slow spell of the machine falls on all alike."""
    rows: Rows = {label: {"command": job.command, "runs": []} for label, job in jobs.items()}
    for _ in range(repeats):
        for label, job in jobs.items():
            row = rows[label]
            if "failed" not in row and sum(run["wall"] for run in row["runs"]) < REPEAT_WITHIN:
                add_run(label, job, row)
    return rows


def add_run(label: str, job: Job, row: Row) -> None:
    try:
        run = time_once(job)
    except CommandError as error:
        if not job.may_fail:
            raise
        tell(f"  {label}: {error}")
        row["failed"] = str(error).split(" from: ")[0]
        return
    tell(f"  {label}: {run['cpu']:.2f} s of CPU, {run['wall']:.2f} s, {run['memory']:.0f} MB")
    if job.judge and not row["runs"]:
        row |= job.judge(job.output)
    row["runs"].append(run)
    row |= {name: statistics.median(each[name] for each in row["runs"]) for name in run}
