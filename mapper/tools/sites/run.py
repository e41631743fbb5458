"""Patterns in, BED or counts out."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from mapper.core.destination import check_distinct, check_suffix, open_destination
from mapper.index.file import require_plain
from mapper.index.stored import StoredIndex
from mapper.input.reference import read_patterns
from mapper.pipeline.ordering import Block
from mapper.pipeline.tasks import Perform, check_threads, run_tasks
from mapper.tools.sites.bed import BedEncoder, Names, count_by_distance
from mapper.tools.sites.patterns import PatternFinder, SearchOptions, check_patterns

MOST_PER_BATCH = 1024  # patterns
BATCHES_PER_THREAD = 256  # if there are patterns enough: one may cost a thousand times what another does

Render = Callable[
    [range, Iterator[bytes]], Iterable[Block]
]  # takes the numbers of patterns, and their matches


def search_patterns(
    index: StoredIndex,
    patterns: Sequence[bytes],
    options: SearchOptions,
    render: Render,
    write: Callable[[Block], None],
    threads: int,
    progress: Callable[[float], None] | None = None,
) -> None:
    """All checks come before the first block."""
    require_plain(index)
    check_threads(threads)
    check_patterns(index.alphabet, patterns, options)
    size = min(len(patterns) // (BATCHES_PER_THREAD * threads) + 1, MOST_PER_BATCH)

    def make_performer() -> Perform:
        finder = PatternFinder(index, options)

        def perform(batch: int) -> Iterable[Block]:
            numbers = range(len(patterns))[batch * size : (batch + 1) * size]
            return render(numbers, finder.find(patterns[numbers.start : numbers.stop], numbers.start))

        return perform

    run_tasks(-(-len(patterns) // size), make_performer, write, threads, progress)


def render_counts(
    names: Sequence[str], options: SearchOptions, details: bool, numbers: range, runs: Iterator[bytes]
) -> Iterator[bytes]:
    counts = count_by_distance(runs, numbers, options.largest_distance)
    rows = ([names[number], sum(row), *row * details] for number, row in zip(numbers, counts, strict=True))
    yield "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def bed_renderer(
    index: StoredIndex, names: Sequence[str], patterns: Sequence[bytes], options: SearchOptions, details: bool
) -> Render:
    contigs = Names(index.names)

    def render(numbers: range, runs: Iterator[bytes]) -> Iterator[bytes]:
        batch = slice(numbers.start, numbers.stop)
        encoder = BedEncoder(index, contigs, numbers.start, names[batch])
        if details:
            encoder.add_details(patterns[batch], options)
        return (lines for run in runs for lines in encoder.encode(run))

    return render


def search_to_output(
    index: StoredIndex,
    typed: Sequence[str],
    fasta: str | None,
    options: SearchOptions,
    *,
    output: str,
    count: bool,
    details: bool,
    threads: int,
    progress: Callable[[str, float | None], None] | None,
) -> None:
    """Do what `eprmap search` does. A typed pattern is its own name."""
    check_distinct([output], [index.path] if fasta is None else [index.path, fasta])
    check_suffix(output, [".sam", ".bam", ".cram", ".idx"], ".tsv" if count else ".bed")
    with open_destination(output) as destination:
        named = [(pattern, os.fsencode(pattern)) for pattern in typed]
        named += [] if fasta is None else read_patterns(fasta, options.longest_pattern)
        names, patterns = [name for name, _ in named], [pattern for _, pattern in named]
        render: Render = (
            partial(render_counts, names, options, details)
            if count
            else bed_renderer(index, names, patterns, options, details)
        )
        show = None if progress is None else partial(progress, f"searching for {len(patterns):,} patterns")
        search_patterns(index, patterns, options, render, destination.write, threads, show)
        destination.commit()
