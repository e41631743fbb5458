"""An index in, the mappability of its k-mers out."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mapper.core.destination import Destination, check_distinct, check_suffix, open_destination
from mapper.core.errors import EprmapError
from mapper.index.file import check_unchanged, require_plain
from mapper.index.layout import ALT
from mapper.index.stored import StoredIndex
from mapper.pipeline.ordering import Block
from mapper.pipeline.tasks import Perform, check_threads, run_tasks
from mapper.tools.mappability.bedgraph import encode_runs
from mapper.tools.mappability.blocks import BlockPlan, plan_blocks
from mapper.tools.mappability.counter import KmerCounter

POSITIONS_PER_PASS = (
    1 << 29
)  # or one contig: their counts take four bytes each, and a pass searches all seeds
MOST_TASKS = 1 << 12  # a power of four
POSITIONS_PER_BLOCK = 1 << 18  # of output
BIGWIG_SUFFIXES = (".bw", ".bigwig")
OTHER_SUFFIXES = (".sam", ".bam", ".cram", ".idx", ".wig", ".bb", ".bigbed")

Counts = list[tuple[str, NDArray[np.uint32]]]  # for some contigs, the places of the k-mer at each position
Progress = Callable[[str, float | None], None]


def count_kmers(
    index: StoredIndex,
    kmer_length: int,
    max_errors: int,
    threads: int,
    progress: Progress | None = None,
    no_alts: bool = False,
) -> Iterator[Counts]:
    """Check the arguments at once, and count a pass at a time."""
    if index.alphabet.name != "dna":
        raise EprmapError(f"{index.path}: mappability needs a dna index, not one of {index.alphabet.name}")
    require_plain(index)
    check_threads(threads)
    blocks = plan_blocks(kmer_length, max_errors, index.header.length)
    left_out = bytes(no_alts and mark & ALT for mark in index.marks)
    return (
        count_pass(index, blocks, contigs, left_out, threads, progress) for contigs in passes(index.lengths)
    )


def passes(lengths: Sequence[int]) -> Iterator[range]:
    first = total = 0
    for contig, length in enumerate(lengths):
        if total and total + length > POSITIONS_PER_PASS:
            yield range(first, contig)
            first, total = contig, 0
        total += length
    yield range(first, len(lengths))


def count_pass(
    index: StoredIndex,
    blocks: BlockPlan,
    contigs: range,
    left_out: bytes,
    threads: int,
    progress: Progress | None,
) -> Counts:
    lengths = index.lengths[contigs.start : contigs.stop]
    first = sum(index.lengths[: contigs.start])
    counts = np.zeros(sum(lengths), np.uint32)
    seeds = 1 << 2 * blocks.seed_length
    tasks = min(seeds, MOST_TASKS)

    def make_performer() -> Perform:
        counter = KmerCounter(index, blocks, first, counts, left_out)

        def perform(task: int) -> Iterable[Block]:
            counter.count(task * seeds // tasks, (task + 1) * seeds // tasks)
            return ()

        return perform

    def show(report: Progress, fraction: float) -> None:
        done = 1 - (1 - fraction) ** 2  # late seeds have mostly been searched as reverse complements
        report("counting k-mers", (first + done * len(counts)) / index.header.length)

    run_tasks(
        tasks, make_performer, lambda _: None, threads, None if progress is None else partial(show, progress)
    )
    check_unchanged(index)
    names = index.names[contigs.start : contigs.stop]
    return list(zip(names, np.split(counts, np.cumsum(lengths[:-1], dtype=np.int64)), strict=True))


def write_bedgraph(destination: Destination, contigs: Counts, threads: int) -> None:
    pieces = [
        (name.encode(), counts, start, start + POSITIONS_PER_BLOCK)
        for name, counts in contigs
        for start in range(0, len(counts), POSITIONS_PER_BLOCK)
    ]
    run_tasks(len(pieces), lambda: lambda task: [encode_runs(*pieces[task])], destination.write, threads)


def mappability_to_output(
    index: StoredIndex,
    kmer_length: int,
    max_errors: int,
    output: str,
    threads: int,
    progress: Progress | None,
    no_alts: bool = False,
) -> None:
    """Do what `eprmap mappability` does."""
    check_distinct([output], [index.path])
    check_suffix(output, OTHER_SUFFIXES, ".bedgraph or .bw")
    counted = count_kmers(index, kmer_length, max_errors, threads, progress, no_alts)
    with open_destination(output) as destination:
        if os.path.splitext(output)[1].lower() in BIGWIG_SUFFIXES:
            from mapper.tools.mappability.bigwig import write_bigwig

            write_bigwig(destination, index.names, index.lengths, counted, threads)
        else:
            for contigs in counted:
                write_bedgraph(destination, contigs, threads)
                contigs.clear()  # before the next pass takes as much memory
        destination.commit()
