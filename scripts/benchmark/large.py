"""Replays over a synthetic genome of 3.1 Gb. Memory holds one index, so mappers cannot take turns."""

import re
import shlex
import sys
from pathlib import Path

from .bench import Bench, cached, index_folder, read_length, script
from .kinds import time_by_kind
from .mappers import Mapper
from .measure import LOG, SCRATCH, Job, Row, Rows, drop_from_cache, run_in_turn, shell
from .real import PAIRS, RealReads, Replay, replay_of

LARGE_PAIRS = 1_000_000  # so that what a run sets up once does not count
FEW_PAIRS = 100
OWN_CLOCK = re.compile(r"(?:Total time mapping|Mapping): +([\d.]+) s")  # strobealign's, before and from 0.18


def large_genome(bench: Bench) -> Path:
    def make(folder: Path) -> None:
        folder.mkdir()
        command = f"{shlex.quote(sys.executable)} {script('../make_large_genome.py')}"
        shell(f"{command} {bench.reference()} {folder}/large")

    return cached(Path("large"), make) / "large.fa"


def large_replay(bench: Bench, real: RealReads) -> Replay:
    return replay_of(bench, real, "large", large_genome(bench), LARGE_PAIRS)


def per_read(seconds: float, workload: Replay) -> Row:
    count = int(shell(f"wc -l < {workload.reads[0]}")) // 4 * len(workload.reads)
    return {"read_count": count, "per_read": seconds * 1e6 / count}


def without_loading(bench: Bench, eprmap: Mapper, workload: Replay) -> Row:
    """Loading is the time for a few pairs."""

    def judge(mapped: Path) -> Row:
        head = SCRATCH / "head.sam"
        shell(f"samtools head -n {3 * PAIRS} -- {mapped} > {head}")  # with room for supplementary records
        return workload.first(PAIRS).accuracy(head)

    command, genome = eprmap.tasks["paired"], large_genome(bench)
    jobs = {
        f"{eprmap.name}, loading": bench.job(workload.first(FEW_PAIRS).reads, command, eprmap, genome),
        eprmap.name: bench.job(workload.reads, command, eprmap, genome, judge),
    }
    loading, row = run_in_turn(jobs, bench.repeats).values()
    if "failed" in loading or "failed" in row:
        return loading | row
    return row | per_read(row["cpu"] - loading["cpu"], workload)


def by_own_clock(bench: Bench, peer: Mapper, workload: Replay) -> Row:
    """Its indexing or loading takes longer than its mapping, and varies too much to be taken off."""
    workload, output = workload.first(PAIRS), SCRATCH / f"{peer.family}.sam"

    def judge(mapped: Path) -> Row:
        if not (found := OWN_CLOCK.search(LOG.read_text(errors="replace"))):
            raise RuntimeError(f"{peer.name} did not give its time for mapping; see {LOG}")
        return per_read(float(found[1]), workload) | workload.accuracy(mapped)

    reads, mates = workload.reads
    command = peer.tasks["unindexed"].format(
        reference=large_genome(bench), reads=reads, mates=mates, output=output, length=read_length(reads)
    )
    return run_in_turn({peer.name: Job(command, workload.reads, output, judge, may_fail=True)}, 1)[peer.name]


def make_room_for(bench: Bench, mapper: Mapper) -> None:
    """An index that is read into a full cache gets fewer huge pages."""
    for other in bench.eprmaps:
        if other != mapper:
            drop_from_cache(index_folder(other, large_genome(bench), 0))


def large(real: RealReads, bench: Bench) -> Rows:
    """A million real pairs replayed over a synthetic genome of 3.1 Gb, without loading the index"""
    workload, rows = large_replay(bench, real), {}
    for mapper in (*bench.eprmaps, *(peer for peer in bench.peers if "unindexed" in peer.tasks)):
        make_room_for(bench, mapper)
        row = (without_loading if mapper.is_eprmap else by_own_clock)(bench, mapper, workload)
        rows[mapper.name] = {key: row[key] for key in row if key not in ("cpu", "wall")}
        rows[mapper.name]["version"] = mapper.version()
        if "per_read" in row:
            rows[mapper.name]["ratio"] = row["per_read"] / rows[bench.ours.name]["per_read"]
    return rows


def large_kinds(real: RealReads, bench: Bench) -> Rows:
    """The time by kind of pair, on 100,000 of those of `large`"""
    return time_by_kind(bench, large_replay(bench, real).first(PAIRS).reads, large_genome(bench))
