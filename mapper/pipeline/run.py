"""One run of the mapper: check, learn the insert size, map, finish, and only then put files in place."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Sequence

from mapper.align.insert_model import InsertModel
from mapper.core.options import Options
from mapper.core.threads import MANY_THREADS
from mapper.index.file import check_unchanged
from mapper.index.stored import StoredIndex
from mapper.output.header import header_text
from mapper.output.opening import check_output, open_output
from mapper.output.packed import PackedFile
from mapper.output.records import Encoder
from mapper.output.statistics import Statistics
from mapper.output.unmapped import open_unmapped
from mapper.output.writer import Output
from mapper.pipeline.feed import Feed, Progress
from mapper.pipeline.group_models import GroupModels
from mapper.pipeline.lanes import Files, Lane, list_lanes, reading_for, survey_lanes
from mapper.pipeline.learn_inserts import study_first_reads
from mapper.pipeline.lookout import Lookout, misleading_name
from mapper.pipeline.ordering import OrderedWriter
from mapper.pipeline.reports import Reports, report_paths
from mapper.pipeline.stages import BatchMapper, protocols_of, settle
from mapper.pipeline.tasks import HELD_PER_THREAD, run_workers
from mapper.pipeline.workers import STAGES, Worker

GROWTH = 4  # of the blocks of output for many threads, which then take the GIL less often
DUPLICATES_BY = ("umi", "cell", "merged_reads")  # the options that whoever gathers shards must know of
INSERT_FIELDS = ("orientation", "mean", "deviation", "shortest", "longest", "pairs_seen")


def align_files(
    index: StoredIndex,
    reads: Files,
    mates: Files | None,
    options: Options,
    *,
    command_line: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
    start_up: float = 0.0,
) -> Statistics:
    """Do what `eprmap align` does.

    `tell` hears each of the notes on the reads as soon as it is known.
    `start_up` is the CPU seconds that the caller has spent on this run already, for the statistics.
    """
    wall_start, cpu_start = time.perf_counter() - start_up, time.process_time() - start_up
    options = settle(index, options)
    lanes = list_lanes(reads, mates, options)
    inputs = present(index.path, options.reads_reference, options.whitelist, *options.known_junctions)
    inputs += [path for lane in lanes for path in lane.paths]
    tables = [
        each for protocol in protocols_of(index, options) for each in protocol.tables(index, options).items()
    ]
    options = check_output(options, [*report_paths(options), *dict(tables), *options.unmapped], inputs)
    with contextlib.ExitStack() as stack:
        records = stack.enter_context(open_output(options, index))
        reports = Reports(options, stack, tables)
        asides = [stack.enter_context(open_unmapped(path)) for path in options.unmapped]
        reading = reading_for(options, index, records.destination)
        header_lines = survey_lanes(lanes, options, reading, stack, tell)
        records.start(header_text(index, header_lines, command_line, options.sort))
        statistics = Statistics(False, options.threads, options.shard, {"reads_in": 0}, {})
        if warning := misleading_name(options):
            statistics.notes.append(warning)
            tell(f"warning: {warning}")
        for lane in lanes:
            source = lane.open(options, reading)
            feed = Feed(source, options.shard, progress, statistics.counts["reads_in"], lane.span)
            statistics.add(map_feed(index, feed, records, options, lane, asides, tell))
            lane.close()
        finish_start = time.perf_counter()
        if progress is not None:
            progress("sorting" if options.sort else "finishing", None, statistics.counts["reads_in"])
        if options.sort and options.metrics is not None:
            records.measure_coverage()
        records.finish()
        statistics.counts |= records.counts()
        for protocol in protocols_of(index, options):
            statistics.counts |= protocol.final_counts(options)
        statistics.histograms |= records.histograms()
        statistics.duplicates_by = [name for name in DUPLICATES_BY if getattr(options, name)]
        statistics.seconds["start"] = start_up
        statistics.seconds["finish"] = time.perf_counter() - finish_start
        statistics.seconds["wall"] = time.perf_counter() - wall_start
        statistics.seconds["cpu"] = time.process_time() - cpu_start
        reports.write(statistics, records)
        for aside in asides:
            aside.finish()
        check_unchanged(index)
        records.commit()
        for aside in asides:
            aside.destination.commit()
        reports.commit()
    return statistics


def present(*paths: str | None) -> list[str]:
    return [path for path in paths if path is not None]


def map_feed(
    index: StoredIndex,
    feed: Feed,
    output: Output,
    options: Options,
    lane: Lane,
    unmapped: Sequence[PackedFile],
    tell: Callable[[str], None],
) -> Statistics:
    start = time.process_time()
    inserts = study_first_reads(index, feed, options, tell)
    learning_time = time.process_time() - start
    models = GroupModels(index, options)
    lookout = Lookout(index, options, feed.source.label, tell)
    writer = OrderedWriter(output.write, HELD_PER_THREAD * options.threads)
    growth = GROWTH if options.threads >= MANY_THREADS else 1
    workers = [
        Worker(
            feed,
            writer,
            BatchMapper(index, options, inserts),
            models,
            lookout,
            Encoder(index, options, output.binary, lane.read_group, growth) if output.wants_records else None,
            output.pack,
            unmapped,
        )
        for _ in range(options.threads)
    ]
    if output.fragments:
        for worker in workers:
            worker.mapper.record_stages.append(output.fragments.add_alignments)
    run_workers(workers, writer)
    statistics = gather_statistics(feed, lane, workers, inserts)
    statistics.notes += lookout.finish()
    for warning in lane.warnings():
        statistics.notes.append(warning)
        tell(f"warning: {warning}")
    statistics.seconds["learn"] = learning_time
    statistics.seconds["read"] += feed.source.serial_seconds()
    if statistics.counts["reads_out"] != feed.reads or writer.due != feed.taken:
        raise RuntimeError(f"{feed.reads} reads came in, and not exactly these went out")
    return statistics


def gather_statistics(feed: Feed, lane: Lane, workers: Sequence[Worker], inserts: InsertModel) -> Statistics:
    shares = [worker.mapper.counts() for worker in workers]
    counts = {name: sum(share[name] for share in shares) for name in shares[0]}
    mapped = counts["unique"] + counts["multiple"]
    histograms: dict[str, Counter[int]] = {}
    for counted in (each for worker in workers for each in worker.mapper.histograms):
        for name, bins in counted().items():
            histograms.setdefault(name, Counter()).update(bins)
    model = {name: getattr(inserts, name) for name in INSERT_FIELDS} if feed.source.paired else None
    return Statistics(
        paired=feed.source.paired or counts["properly_paired"] > 0,
        threads=len(workers),
        shard=(feed.shard, feed.shard_count),
        counts={"reads_in": feed.reads, "reads_out": mapped + counts["unmapped"], "mapped": mapped} | counts,
        histograms=histograms,
        insert_model=model,
        seconds={stage: sum(worker.seconds[stage] for worker in workers) for stage in STAGES},
        notes=list(feed.source.notes),
        lanes=[
            {
                "files": lane.paths,
                "read_group": lane.read_group,
                "reads_in": feed.reads,
                "insert_model": model,
            }
        ],
    )
