"""One run of the mapper: check, learn the insert size, map, finish, and only then put files in place."""

import contextlib
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence

from mapper.align.aligner import Aligner
from mapper.align.libraries.bisulfite import doubt_library, suit_to_index
from mapper.align.options import AlignOptions
from mapper.align.pairs.learn_inserts import InsertModel, first_batches, learn_inserts
from mapper.core.destination import STANDARD_STREAM, open_destination
from mapper.core.errors import EprmapError
from mapper.core.sam import BISULFITE_TAGS, MAPPER_TAGS
from mapper.index.stored import StoredIndex
from mapper.input.reads import ReadSource, open_reads
from mapper.output.header import check_added_lines, fields_of, header_text, parse_read_group
from mapper.output.methylation import MethylationCaller
from mapper.output.opening import check_output, open_output
from mapper.output.options import USUAL_STYLE, OutputOptions, RecordStyle
from mapper.output.records import Encoder
from mapper.output.statistics import Statistics, report_bytes
from mapper.output.unmapped import UnmappedFile, open_unmapped
from mapper.output.writer import Output
from mapper.pipeline.feed import Feed, Progress
from mapper.pipeline.ordering import OrderedWriter
from mapper.pipeline.tasks import HELD_PER_THREAD, check_threads, run_workers
from mapper.pipeline.workers import STAGES, Worker

MANY_THREADS = 16
GROWTH = 4  # of the blocks of output for many threads, which then take the GIL less often
INSERT_FIELDS = ("orientation", "mean", "deviation", "shortest", "longest", "pairs_seen")

PathName = str | os.PathLike[str]


def align_files(
    index: StoredIndex,
    reads: PathName,
    mates: PathName | None,
    output: PathName | None,
    options: AlignOptions,
    *,
    output_format: str | None = None,
    threads: int = 1,
    interleaved: bool = False,
    read_group: str | None = None,
    copy_tags: bool = False,
    sort: bool = False,
    mark_duplicates: bool = False,
    sort_memory: int | None = None,
    compression_level: int | None = None,
    shard: tuple[int, int] = (1, 1),
    stats: PathName | None = None,
    unmapped: Sequence[PathName] = (),
    smart_pairing: bool = False,
    header_lines: Sequence[str] = (),
    style: RecordStyle = USUAL_STYLE,
    command_line: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
    start_up: float = 0.0,
) -> Statistics:
    """Do what `eprmap align` does. With no `output`, or "-", records go to standard output.

    `smart_pairing`, `header_lines` and `style` serve `eprmap mem`.
    `tell` hears each of the notes on the reads before they are mapped.
    `start_up` is the CPU seconds that the caller has spent on this run already, for the statistics.
    """
    wall_start, cpu_start = time.perf_counter() - start_up, time.process_time() - start_up
    output = STANDARD_STREAM if output is None else os.fspath(output)
    check_request(index, threads, shard)
    options = suit_to_index(options, index)
    output_format = check_output(
        output, output_format, present(stats, *unmapped), present(index.path, reads, mates)
    )
    writing = OutputOptions(output_format, sort, mark_duplicates, sort_memory, compression_level)
    if mark_duplicates and shard[1] > 1:
        raise EprmapError(
            "--mark-duplicates cannot go with --shard: a read's duplicates lie in the other shards; "
            "mark after merging, as the workflows' setting mark_duplicates does"
        )
    read_group = None if read_group is None else parse_read_group(read_group)
    check_added_lines(header_lines, index)
    with contextlib.ExitStack() as stack:
        records = stack.enter_context(open_output(output, writing, index, threads))
        report = None if stats is None else stack.enter_context(open_destination(os.fspath(stats)))
        asides = [stack.enter_context(open_unmapped(path)) for path in present(*unmapped)]
        source = open_reads(
            reads,
            mates,
            interleaved=interleaved,
            copy_tags=copy_tags,
            keep_read_groups=not read_group,
            own_tags=own_tags(options),
            threads=threads,
        )
        stack.enter_context(source)
        source.keep_text = bool(asides)
        if smart_pairing:
            if asides:
                raise ValueError("smart pairing renumbers the reads, so their text cannot be set aside")
            source.pair_neighbours()
        check_pairing(source, options, len(asides))
        records.start(
            header_text(index, [*source.header_lines, *header_lines], read_group, command_line, sort)
        )
        feed = Feed(source, shard, progress)
        statistics = map_feed(index, feed, records, options, threads, read_group, style, asides, tell)
        finish_start = time.perf_counter()
        if progress is not None:
            progress("sorting" if sort else "finishing", None)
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
        records.commit()
        for aside in asides:
            aside.destination.commit()
        if report is not None:
            report.commit()
    return statistics


def present(*paths: PathName | None) -> list[str]:
    return [os.fspath(path) for path in paths if path is not None]


def own_tags(options: AlignOptions) -> tuple[str, ...]:
    return MAPPER_TAGS + ("XA",) * any(options.most_rivals) + BISULFITE_TAGS * bool(options.bisulfite)


def check_request(index: StoredIndex, threads: int, shard: tuple[int, int]) -> None:
    if index.alphabet.name != "dna":
        raise EprmapError(
            f"{index.path}: align needs a DNA index, and this one is {index.alphabet.name}; "
            "use eprmap search, or index with --alphabet dna"
        )
    if not index.bidirectional:
        raise EprmapError(f"{index.path}: align needs a bidirectional index, such as eprmap index builds")
    check_threads(threads)
    if not 1 <= shard[0] <= shard[1]:
        raise EprmapError(f"--shard I/N needs I from 1 to N, not {shard[0]}/{shard[1]}")


def check_pairing(source: ReadSource, options: AlignOptions, unmapped_files: int) -> None:
    if unmapped_files > 2:
        raise EprmapError("give --unmapped once, or twice for two files of mates")
    for_pairs = {
        "--insert-size": options.insert_size,
        "--paired-hits": options.paired_hits,
        "a second --unmapped": unmapped_files == 2,
    }
    for name, is_given in for_pairs.items():
        if is_given and not source.paired:
            raise EprmapError(f"{name} is for pairs: give a file of mates, or -p if they are interleaved")


def study_first_reads(
    index: StoredIndex, feed: Feed, options: AlignOptions, threads: int, tell: Callable[[str], None]
) -> InsertModel | None:
    batches = list(first_batches(feed.preview())) if feed.source.paired or options.bisulfite else []
    if options.bisulfite and (doubt := doubt_library(options.bisulfite, batches)):
        feed.source.notes.append(doubt)
    for note in feed.source.notes:
        tell(note)
    return learn_inserts(index, options, batches, threads) if feed.source.paired else None


def map_feed(
    index: StoredIndex,
    feed: Feed,
    output: Output,
    options: AlignOptions,
    threads: int,
    read_group: str | None,
    style: RecordStyle,
    unmapped: Sequence[UnmappedFile],
    tell: Callable[[str], None],
) -> Statistics:
    start = time.process_time()
    inserts = study_first_reads(index, feed, options, threads, tell)
    learning_time = time.process_time() - start
    group = None if read_group is None else fields_of(read_group)["ID"]
    writer = OrderedWriter(output.write, HELD_PER_THREAD * threads)
    workers = [
        Worker(
            feed,
            writer,
            Aligner(index, options, inserts),
            Encoder(index, output.binary, group, GROWTH if threads >= MANY_THREADS else 1, style),
            output.pack,
            unmapped,
            MethylationCaller(index) if options.bisulfite else None,
        )
        for _ in range(threads)
    ]
    run_workers(workers, writer)
    statistics = gather_statistics(feed, workers, inserts)
    statistics.seconds["learn"] = learning_time
    statistics.seconds["read"] += feed.source.serial_seconds()
    if statistics.counts["reads_out"] != feed.reads or writer.due != feed.taken:
        raise RuntimeError(f"{feed.reads} reads came in, and not exactly these went out")
    return statistics


def gather_statistics(feed: Feed, workers: Sequence[Worker], inserts: InsertModel | None) -> Statistics:
    tallies = [worker.tally for worker in workers]
    counts = {name: sum(worker.counts[name] for worker in workers) for name in workers[0].counts}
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
        insert_model=None if inserts is None else {name: getattr(inserts, name) for name in INSERT_FIELDS},
        seconds={stage: sum(worker.seconds[stage] for worker in workers) for stage in STAGES},
        notes=list(feed.source.notes),
    )
