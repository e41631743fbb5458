"""Try a large --max-errors on a few reads, to say before the run if it will take very long."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from mapper.align.aligner import Aligner
from mapper.align.insert_model import InsertModel
from mapper.align.stage import Series
from mapper.core.batch import ReadBatch
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.pipeline.stages import assemble

TRIALS = 32
READS_PER_TRIAL = 2  # a pair
MOST_SECONDS = 1.0  # of all trials
SLOW_READ = 5e-4  # seconds: a hundred times the usual


def seconds_per_read(index: StoredIndex, options: Options, batch: ReadBatch) -> float:
    """Of the search alone. The slowest trial is left out, lest one repeat speak for all reads."""
    options = replace(options, weighs_every_hit=options.weighs_every_hit or options.report == "all")
    stages = assemble(index, options, InsertModel(b"", None))
    aligner = Aligner(options, Series(*stages.prepare, stages.best_hits))
    times: list[float] = []
    for stop in range(READS_PER_TRIAL, len(batch) + 1, READS_PER_TRIAL)[:TRIALS]:
        start = time.thread_time()
        aligner.map_slices(batch, stop - READS_PER_TRIAL, stop)
        times.append(time.thread_time() - start)
        if len(times) > 1 and sum(times) > MOST_SECONDS:
            break
    return sum(sorted(times)[:-1]) / (max(len(times) - 1, 1) * READS_PER_TRIAL)


def warn_of_pace(
    index: StoredIndex, options: Options, first_reads: Callable[[], Sequence[ReadBatch]]
) -> list[str]:
    if "max_errors" not in options.explicit or not (batches := first_reads()):
        return []
    seconds = seconds_per_read(index, options, batches[0])
    if seconds < SLOW_READ:
        return []
    can_rescue = options.report == "best" and options.metric == "edit"
    advice = "; leave -e out, and rescue finds the reads with more errors far sooner" * can_rescue
    advice += " (add --rescue)" * (can_rescue and not options.rescues)
    return [
        f"warning: -e {options.max_errors:g} is large for these reads: ten million will take about "
        f"{seconds * 1e7 / 3600:,.0f} CPU hours{advice}"
    ]
