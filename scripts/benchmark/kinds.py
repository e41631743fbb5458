"""Where the time goes, by kind of pair. Each kind is mapped by itself, and the stage `align` is timed."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import pysam

from .bench import Bench
from .mappers import Mapper
from .measure import SCRATCH, Rows, time_once
from .real import PAIRS, RealReads, replay_of

SHORT_READ = 70
SURE_MAPQ = 30
KINDS = CLEAN, ERRORS, SHORT, REPEAT, NO_HIT = (
    "at most one error in each mate",
    "more errors, but both mates have a hit",
    f"a mate is under {SHORT_READ} bases",
    f"in a repeat: MAPQ under {SURE_MAPQ}, or several best hits",
    "a mate has no hit",
)


def kind_of(mates: Sequence[pysam.AlignedSegment]) -> str:
    """The first of these that fits."""
    if any(mate.is_unmapped or mate.get_tag("X0") == 0 for mate in mates):
        return NO_HIT
    if any(mate.query_length < SHORT_READ for mate in mates):
        return SHORT
    if any(mate.mapping_quality < SURE_MAPQ or mate.get_tag("X0") != 1 for mate in mates):
        return REPEAT
    return CLEAN if all(mate.get_tag("NM") in (0, 1) for mate in mates) else ERRORS


def kinds_in(mapped: Path) -> Iterator[str]:
    with pysam.AlignmentFile(str(mapped)) as records:
        primaries = (record for record in records if not record.is_secondary and not record.is_supplementary)
        yield from map(kind_of, zip(primaries, primaries, strict=True))


def split_by_kind(reads: Sequence[Path], kinds: Sequence[str]) -> dict[str, list[Path]]:
    """The files of each kind that occurs."""
    files: dict[str, list[Path]] = {kind: [] for kind in KINDS if kind in kinds}
    for side, path in enumerate(reads):
        lines = iter(path.read_text().splitlines(keepends=True))
        records = list(zip(kinds, map("".join, zip(lines, lines, lines, lines, strict=True)), strict=True))
        for number, (kind, own) in enumerate(files.items()):
            own.append(SCRATCH / f"kind{number}_{side + 1}.fq")
            own[-1].write_text("".join(record for its_kind, record in records if its_kind == kind))
    return files


def seconds_aligning(bench: Bench, eprmap: Mapper, reads: list[Path], reference: Path) -> float:
    report = SCRATCH / "statistics.json"
    time_once(bench.job(reads, f"{eprmap.tasks['paired']} --stats {report}", eprmap, reference))
    return float(json.loads(report.read_text())["seconds"]["align"])


def time_by_kind(bench: Bench, reads: list[Path], reference: Path) -> Rows:
    """Our own records tell the kinds, for other builds too."""
    time_once(job := bench.job(reads, bench.ours.tasks["paired"], reference=reference))
    kinds = list(kinds_in(job.output))
    files = split_by_kind(reads, kinds)
    rows: Rows = {}
    for eprmap in bench.eprmaps:
        rounds = [
            {kind: seconds_aligning(bench, eprmap, own, reference) for kind, own in files.items()}
            for _ in range(bench.repeats)
        ]
        seconds = {kind: median(each[kind] for each in rounds) for kind in files}
        for kind in files:
            rows[f"{eprmap.name}: {kind}"] = {
                "pairs_pct": 100 * kinds.count(kind) / len(kinds),
                "per_read": seconds[kind] * 1e6 / (2 * kinds.count(kind)),
                "percent": 100 * seconds[kind] / sum(seconds.values()),
            }
    return rows


def kinds(real: RealReads, bench: Bench) -> Rows:
    """The time by kind of pair, on the replay over the 133 Mb reference"""
    return time_by_kind(
        bench, replay_of(bench, real, "replay", bench.reference(), PAIRS).reads, bench.reference()
    )
