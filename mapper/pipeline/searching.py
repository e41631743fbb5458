"""Patterns in, BED6 or counts out."""

import os
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mapper.core.destination import STANDARD_STREAM, check_distinct, open_destination
from mapper.index.stored import StoredIndex
from mapper.input.reference import read_patterns
from mapper.search.patterns import count_patterns, find_patterns

LINES_AT_ONCE = 1 << 14
BED_FIELDS = ("contig", "start", "end", "pattern", "errors", "reverse")


def bed_text(hits: NDArray[np.void], contigs: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    for first in range(0, len(hits), LINES_AT_ONCE):
        columns = [hits[field][first : first + LINES_AT_ONCE].tolist() for field in BED_FIELDS]
        lines = [
            f"{contigs[contig]}\t{start}\t{end}\t{names[pattern]}\t{errors}\t{'+-'[reverse]}\n"
            for contig, start, end, pattern, errors, reverse in zip(*columns, strict=True)
        ]
        yield "".join(lines)


def search_to_output(
    index: StoredIndex,
    typed: Sequence[str],
    fasta: str | None,
    *,
    max_errors: int,
    metric: str,
    forward_only: bool,
    count: bool,
) -> None:
    """Do what `eprmap search` does. A typed pattern is its own name."""
    check_distinct([STANDARD_STREAM], [index.path] if fasta is None else [index.path, fasta])
    named = [(pattern, os.fsencode(pattern)) for pattern in typed]
    named += [] if fasta is None else read_patterns(fasta)
    names, patterns = [name for name, _ in named], [pattern for _, pattern in named]
    with open_destination(STANDARD_STREAM) as destination:
        if count:
            counts = count_patterns(index, patterns, max_errors, metric, forward_only).tolist()
            destination.write("".join(map("{}\t{}\n".format, names, counts)).encode())
        else:
            for hits in find_patterns(index, patterns, max_errors, metric, forward_only):
                for text in bed_text(hits, index.names, names):
                    destination.write(text.encode())
        destination.commit()
