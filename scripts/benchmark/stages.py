"""Where the time goes: nanoseconds by sampling with perf, and cache misses by simulation with Valgrind."""

import re
from collections import Counter

from .bench import Bench
from .mappers import EPRMAP_ALIGN
from .measure import SCRATCH, Rows, shell
from .scaling import tenfold

# The first pattern that matches "library function" names its stage.
STAGES = {
    "locating": r"locate",
    "seeds": r"seeder",
    "schemes in the index": r"backtrack|partition|catalogue",
    "sorting and verifying candidates": r"searcher|verifier|best_hits",
    "affine alignment": r"extend|banded",
    "chaining": r"seed\.|chain",
    "pairing and MAPQ": r"pairing|mate_rescue|mapq|map_read",
    "parsing and coding reads": r"chunker|parser|read_state",
    "encoding records": r"records|tally",
}
REST = "kernel, C library and Python"
SIMULATED_PAIRS = 20_000
LAST_LEVEL_CACHE = f"{32 << 20},16,64"


def stage_of(code: str) -> str:
    ours = ".cpython-" in code
    return next((stage for stage, pattern in STAGES.items() if ours and re.search(pattern, code)), REST)


def sampled_nanoseconds(command: str) -> Counter[str]:
    samples = SCRATCH / "perf.data"
    shell(f"perf record --quiet --event cpu-clock --output {samples} -- {command}")
    report = shell(f"perf report --quiet --stdio --input {samples} --fields period,dso,symbol")
    totals: Counter[str] = Counter()
    for nanoseconds, code in re.findall(r"^ *(\d+) +(.*)", report, re.MULTILINE):
        totals[stage_of(code)] += int(nanoseconds)
    return totals


def simulated_misses(command: str) -> Counter[str]:
    """Misses of the last level. Valgrind ignores prefetches, so the misses that they hide count too."""
    profile = SCRATCH / "callgrind.out"
    shell(
        f"valgrind --tool=callgrind --trace-children=yes --cache-sim=yes --LL={LAST_LEVEL_CACHE} "
        f"--compress-strings=no --callgrind-out-file={profile} {command}"
    )
    totals: Counter[str] = Counter()
    context: dict[str, str] = {}
    lines = iter(profile.read_text(errors="replace").splitlines())
    events = next(line for line in lines if line.startswith("events:")).split()
    for line in lines:
        if line.startswith("calls="):
            next(lines)  # the callee's cost, which is counted where it arises
        elif line.startswith(("ob=", "fn=")):
            context[line[:2]] = line[3:].rpartition("/")[2]
        elif re.match(r"[\d+*-]", line):
            counts = dict(zip(events[1:], map(int, line.split()[1:]), strict=False))
            totals[stage_of(" ".join(context.values()))] += counts.get("DLmr", 0) + counts.get("DLmw", 0)
    return totals


def stages(bench: Bench) -> Rows:
    """Time and simulated misses of a 32 MB cache, for each read of wgs"""
    many, pairs = tenfold(bench), bench.limited(SIMULATED_PAIRS)
    reads = int(shell(f"cat {many[0]} {many[1]} | wc -l")) // 4
    times = sampled_nanoseconds(bench.job(many, EPRMAP_ALIGN).command)
    few = [bench.first_reads(f"wgs_{mate}.fq", pairs) for mate in (1, 2)]
    misses = simulated_misses(bench.job(few, EPRMAP_ALIGN).command)
    rows: Rows = {
        stage: {"nanoseconds": times[stage] / reads, "misses": misses[stage] / (2 * pairs)}
        for stage in STAGES
    }
    return rows | {REST: {"nanoseconds": times[REST] / reads}, "all": {"nanoseconds": times.total() / reads}}
