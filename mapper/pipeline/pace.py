"""Try a large --max-errors on a few reads, to say before the run if it will take very long."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil

from mapper.align.aligner import Aligner
from mapper.align.insert_model import InsertModel
from mapper.align.stage import Series
from mapper.core.batch import ReadBatch
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.pipeline.stages import assemble

TRIALS = 128
STEPS = 6
READS_PER_TRIAL = 2  # a pair
MOST_SECONDS = 1.0  # of all trials
TELLING_SECONDS = 0.01  # of FEWEST_TRIALS or more, without the slowest few
FEWEST_TRIALS = 6
OUTLIERS = 3
SLOW_READ = 5e-4  # seconds: a hundred times the usual


def has_seen_enough(times: Sequence[float]) -> bool:
    """Slow reads show soon, and in a small run the trials would otherwise be much of the time."""
    usual = sorted(times)[:-OUTLIERS]
    if len(usual) >= FEWEST_TRIALS and sum(usual) > TELLING_SECONDS:
        return True
    return len(times) > 1 and sum(times) > MOST_SECONDS


def seconds_per_read(aligner: Aligner, batches: Sequence[ReadBatch]) -> float:
    """The slowest trial is left out, lest one repeat speak for all reads."""
    from random import Random  # most runs do not need it

    starts = [(batch, first) for batch in batches for first in range(0, len(batch) - 1, READS_PER_TRIAL)]
    Random(0).shuffle(starts)  # a file may begin with easy reads
    times: list[float] = []
    for batch, first in starts[:TRIALS]:
        start = time.thread_time()
        aligner.map_slices(batch, first, first + READS_PER_TRIAL)
        times.append(time.thread_time() - start)
        if has_seen_enough(times):
            break
    return sum(sorted(times)[:-1]) / (max(len(times) - 1, 1) * READS_PER_TRIAL)


def least_seconds_per_read(index: StoredIndex, options: Options, batches: Sequence[ReadBatch]) -> float:
    """Of the search alone. The errors rise in steps until it is slow, as one read may then take minutes."""
    options = replace(options, weighs_every_hit=options.weighs_every_hit or options.report == "all")
    stages = assemble(index, options, InsertModel(b"", None))
    search, errors = Series(*stages.prepare, stages.best_hits), options.max_errors or 0
    bounds = (errors * (step / STEPS) for step in range(1, STEPS + 1))
    for bound in dict.fromkeys(bounds if errors < 1 else map(ceil, bounds)):
        seconds = seconds_per_read(Aligner(replace(options, max_errors=bound), search), batches)
        if seconds >= SLOW_READ:
            break
    return seconds


def warn_of_pace(
    index: StoredIndex, options: Options, first_reads: Callable[[], Sequence[ReadBatch]]
) -> list[str]:
    if "max_errors" not in options.explicit or not (batches := first_reads()):
        return []
    seconds = least_seconds_per_read(index, options, batches)
    if seconds < SLOW_READ:
        return []
    can_rescue = options.report == "best" and options.metric == "edit"
    advice = "; leave -e out, and rescue finds the reads with more errors far sooner" * can_rescue
    advice += " (add --rescue)" * (can_rescue and not options.rescues)
    return [
        f"warning: -e {options.max_errors:g} is large for these reads: ten million will take at least "
        f"{seconds * 1e7 / 3600:,.1f} CPU hours{advice}"
    ]
