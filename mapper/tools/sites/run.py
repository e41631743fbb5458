"""Patterns in, BED or counts out."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from mapper.core.destination import check_distinct, check_suffix, open_destination
from mapper.index.file import check_unchanged, require_plain
from mapper.index.stored import StoredIndex
from mapper.pipeline.ordering import Block
from mapper.pipeline.tasks import Perform, check_threads, run_tasks
from mapper.tools.sites.advice import equal_names, included_pams
from mapper.tools.sites.bed import BedEncoder, Names, count_by_distance
from mapper.tools.sites.match_runs import merge_pams, without_alts
from mapper.tools.sites.pattern_files import read_patterns
from mapper.tools.sites.patterns import PatternFinder, SearchOptions, check_patterns

MOST_PER_BATCH = 1024  # patterns
BATCHES_PER_THREAD = 256  # if there are patterns enough: one may cost a thousand times what another does

# Takes the numbers of patterns, and their matches. With several PAMs these are numbered as by `merge_pams`.
Render = Callable[[range, Iterator[bytes]], Iterable[Block]]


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
        finders = [PatternFinder(index, each) for each in options.for_each_pam]

        def perform(batch: int) -> Iterable[Block]:
            numbers = range(len(patterns))[batch * size : (batch + 1) * size]
            searches = [
                finder.find(patterns[numbers.start : numbers.stop], numbers.start) for finder in finders
            ]
            runs = merge_pams(index, options.site_rules, searches) if options.further_sites else searches[0]
            return render(numbers, without_alts(index, runs) if options.no_alts else runs)

        return perform

    run_tasks(-(-len(patterns) // size), make_performer, write, threads, progress)
    check_unchanged(index)


def render_counts(
    names: Sequence[str], options: SearchOptions, details: bool, numbers: range, runs: Iterator[bytes]
) -> Iterator[bytes]:
    pams = len(options.for_each_pam)
    each = count_by_distance(runs, range(numbers.start * pams, numbers.stop * pams), options.largest_distance)
    counts = [list(map(sum, zip(*each[at : at + pams], strict=True))) for at in range(0, len(each), pams)]
    rows = ([names[number], sum(row), *row * details] for number, row in zip(numbers, counts, strict=True))
    yield "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def bed_renderer(
    index: StoredIndex, names: Sequence[str], patterns: Sequence[bytes], options: SearchOptions, details: bool
) -> Render:
    contigs, pams = Names(index.names), len(options.for_each_pam)

    def render(numbers: range, runs: Iterator[bytes]) -> Iterator[bytes]:
        batch = slice(numbers.start, numbers.stop)
        encoder = BedEncoder(
            index, contigs, numbers.start * pams, [name for name in names[batch] for _ in range(pams)]
        )
        if details:
            encoder.add_details(patterns[batch], options)
        return (lines for run in runs for lines in encoder.encode(run))

    return render


def search_to_output(
    index: StoredIndex,
    typed: Sequence[str],
    files: Sequence[str],
    options: SearchOptions,
    *,
    output: str,
    count: bool,
    details: bool,
    threads: int,
    progress: Callable[[str, float | None], None] | None,
    warn: Callable[[str], None],
) -> None:
    """Do what `eprmap search` does. A typed pattern is its own name."""
    check_distinct([output], [index.path, *files])
    check_suffix(output, [".sam", ".bam", ".cram", ".idx"], ".tsv" if count else ".bed")
    with open_destination(output) as destination:
        named = [(pattern, os.fsencode(pattern)) for pattern in typed]
        for path in files:
            named += read_patterns(path, index.alphabet, options.longest_pattern, warn)
        names, patterns = [name for name, _ in named], [pattern for _, pattern in named]
        for warning in (*equal_names(names, patterns), *included_pams(patterns, options.site_rules)):
            warn(warning)
        render: Render = (
            partial(render_counts, names, options, details)
            if count
            else bed_renderer(index, names, patterns, options, details)
        )
        show = None if progress is None else partial(progress, f"searching for {len(patterns):,} patterns")
        search_patterns(index, patterns, options, render, destination.write, threads, show)
        destination.commit()
