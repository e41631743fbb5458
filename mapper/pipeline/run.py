"""One run of the mapper: check, learn the insert size, map, finish, and only then put files in place."""

import contextlib
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from mapper.align.insert_model import InsertModel
from mapper.core.destination import open_destination
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.core.sam import tags_written
from mapper.index.file import check_unchanged
from mapper.index.stored import StoredIndex
from mapper.input.reads import ReadSource, open_reads
from mapper.output.header import fields_of, header_text, parse_read_group
from mapper.output.opening import check_output, open_output
from mapper.output.records import Encoder
from mapper.output.statistics import Statistics, report_bytes
from mapper.output.unmapped import UnmappedFile, open_unmapped
from mapper.output.writer import Output
from mapper.pipeline.feed import Feed, Progress
from mapper.pipeline.learn_inserts import first_batches, learn_inserts
from mapper.pipeline.ordering import OrderedWriter
from mapper.pipeline.stages import BatchMapper, protocols_of, settle
from mapper.pipeline.tasks import HELD_PER_THREAD, run_workers
from mapper.pipeline.workers import STAGES, Worker

MANY_THREADS = 16
GROWTH = 4  # of the blocks of output for many threads, which then take the GIL less often
INSERT_FIELDS = ("orientation", "mean", "deviation", "shortest", "longest", "pairs_seen")

PathName = str | os.PathLike[str]


def align_files(
    index: StoredIndex,
    reads: PathName,
    mates: PathName | None,
    options: Options,
    *,
    command_line: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
    start_up: float = 0.0,
) -> Statistics:
    """Do what `eprmap align` does.

    `tell` hears each of the notes on the reads before they are mapped.
    `start_up` is the CPU seconds that the caller has spent on this run already, for the statistics.
    """
    wall_start, cpu_start = time.perf_counter() - start_up, time.process_time() - start_up
    options = settle(index, options)
    options = check_output(
        options, present(options.stats, *options.unmapped), present(index.path, reads, mates)
    )
    read_group = None if options.read_group is None else parse_read_group(options.read_group)
    with contextlib.ExitStack() as stack:
        records = stack.enter_context(open_output(options, index))
        report = None if options.stats is None else stack.enter_context(open_destination(options.stats))
        asides = [stack.enter_context(open_unmapped(path)) for path in options.unmapped]
        source = stack.enter_context(open_source(reads, mates, options))
        header_lines = [*source.header_lines, *options.header_lines]
        records.start(header_text(index, header_lines, read_group, command_line, options.sort))
        feed = Feed(source, options.shard, progress)
        statistics = map_feed(index, feed, records, options, read_group, asides, tell)
        finish_start = time.perf_counter()
        if progress is not None:
            progress("sorting" if options.sort else "finishing", None)
        records.finish()
        statistics.counts |= records.counts()
        statistics.seconds["start"] = start_up
        statistics.seconds["finish"] = time.perf_counter() - finish_start
        statistics.seconds["wall"] = time.perf_counter() - wall_start
        statistics.seconds["cpu"] = time.process_time() - cpu_start
        if report is not None:
            report.write(report_bytes(statistics, report.name))
            report.flush()
        for aside in asides:
            aside.finish()
        check_unchanged(index)
        records.commit()
        for aside in asides:
            aside.destination.commit()
        if report is not None:
            report.commit()
    return statistics


def present(*paths: PathName | None) -> list[str]:
    return [os.fspath(path) for path in paths if path is not None]


@contextlib.contextmanager
def open_source(reads: PathName, mates: PathName | None, options: Options) -> Iterator[ReadSource]:
    with open_reads(
        reads,
        mates,
        interleaved=options.interleaved,
        copy_tags=options.copy_tags,
        keep_read_groups=not options.read_group,
        own_tags=tags_written(options),
        threads=options.threads,
    ) as source:
        source.keep_text = bool(options.unmapped)
        if options.smart_pairing:
            if options.unmapped:
                raise ValueError("smart pairing renumbers the reads, so their text cannot be set aside")
            source.pair_neighbours()
        check_pairing(source, options)
        yield source


def check_pairing(source: ReadSource, options: Options) -> None:
    if len(options.unmapped) > 2:
        raise EprmapError("give --unmapped once, or twice for two files of mates")
    for_pairs = {
        "--insert-size": options.insert_size,
        "--paired-hits": options.paired_hits,
        "a second --unmapped": len(options.unmapped) == 2,
    }
    for name, is_given in for_pairs.items():
        if is_given and not source.paired:
            raise EprmapError(f"{name} is for pairs: give a file of mates, or -p if they are interleaved")


def study_first_reads(
    index: StoredIndex, feed: Feed, options: Options, tell: Callable[[str], None]
) -> InsertModel:
    first_reads = cache(lambda: list(first_batches(feed.preview())))
    pairs = first_reads() if feed.source.paired else []
    for protocol in protocols_of(index, options):
        feed.source.notes += protocol.study(options, first_reads)
    for note in feed.source.notes:
        tell(note)
    return learn_inserts(index, options, pairs)


def map_feed(
    index: StoredIndex,
    feed: Feed,
    output: Output,
    options: Options,
    read_group: str | None,
    unmapped: Sequence[UnmappedFile],
    tell: Callable[[str], None],
) -> Statistics:
    start = time.process_time()
    inserts = study_first_reads(index, feed, options, tell)
    learning_time = time.process_time() - start
    group = None if read_group is None else fields_of(read_group)["ID"]
    writer = OrderedWriter(output.write, HELD_PER_THREAD * options.threads)
    growth = GROWTH if options.threads >= MANY_THREADS else 1
    workers = [
        Worker(
            feed,
            writer,
            BatchMapper(index, options, inserts),
            Encoder(index, options, output.binary, group, growth),
            output.pack,
            unmapped,
        )
        for _ in range(options.threads)
    ]
    run_workers(workers, writer)
    statistics = gather_statistics(feed, workers, inserts)
    statistics.seconds["learn"] = learning_time
    statistics.seconds["read"] += feed.source.serial_seconds()
    if statistics.counts["reads_out"] != feed.reads or writer.due != feed.taken:
        raise RuntimeError(f"{feed.reads} reads came in, and not exactly these went out")
    return statistics


def gather_statistics(feed: Feed, workers: Sequence[Worker], inserts: InsertModel) -> Statistics:
    tallies = [worker.mapper.tally for worker in workers]
    shares = [worker.mapper.counts() for worker in workers]
    counts = {name: sum(share[name] for share in shares) for name in shares[0]}
    mapped = counts["unique"] + counts["multiple"]
    histograms: dict[str, Counter[int]] = {}
    for tally in tallies:
        for name, bins in tally.histograms.items():
            histograms.setdefault(name, Counter()).update(bins)
    return Statistics(
        paired=feed.source.paired,
        threads=len(workers),
        shard=(feed.shard, feed.shard_count),
        counts={"reads_in": feed.reads, "reads_out": mapped + counts["unmapped"], "mapped": mapped} | counts,
        histograms=histograms,
        insert_model={name: getattr(inserts, name) for name in INSERT_FIELDS} if feed.source.paired else None,
        seconds={stage: sum(worker.seconds[stage] for worker in workers) for stage in STAGES},
        notes=list(feed.source.notes),
    )
