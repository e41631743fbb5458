"""Counts as runs of one value, and runs as the summaries that a browser shows when it is zoomed out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FINEST_ZOOM = 1024  # bases in a bin
EXTENT = [("contig", "i8"), ("start", "i8"), ("end", "i8")]
RUN = np.dtype([*EXTENT, ("value", "f4")])
SUMMARY = np.dtype(
    [*EXTENT, ("covered", "i8"), ("least", "f4"), ("most", "f4"), ("sum", "f8"), ("squares", "f8")]
)
JOINED_BY = {  # how each field of a bin follows from those of its parts
    "contig": np.minimum,
    "start": np.minimum,
    "end": np.maximum,
    "covered": np.add,
    "least": np.minimum,
    "most": np.maximum,
    "sum": np.add,
    "squares": np.add,
}

Records = NDArray[np.void]


class Piece(NamedTuple):
    contig: int
    start: int
    counts: NDArray[np.uint32]


def records_of(kind: np.dtype[np.void], *columns: NDArray[np.generic]) -> Records:
    records = np.empty(len(columns[0]), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        records[name] = column
    return records


def runs_in(pieces: Sequence[Piece]) -> Records:
    """Without those of count 0. A run ends with its piece."""
    contigs, starts, parts = zip(*pieces, strict=True)
    counts = np.concatenate(parts)
    piece_starts = np.cumsum([0, *map(len, parts)])
    is_edge = np.concatenate([[True], counts[1:] != counts[:-1], [True]])
    is_edge[piece_starts] = True
    edges = np.flatnonzero(is_edge)
    has_value = counts[edges[:-1]] > 0
    firsts, stops = edges[:-1][has_value], edges[1:][has_value]
    piece = np.searchsorted(piece_starts, firsts, "right") - 1
    shift = (np.array(starts) - piece_starts[:-1])[piece]
    return records_of(RUN, np.array(contigs)[piece], firsts + shift, stops + shift, 1 / counts[firsts])


def summarize(runs: Records) -> Records:
    """At the finest zoom. A run gives a part to each bin that it touches."""
    first_bins = runs["start"] // FINEST_ZOOM
    part_counts = (runs["end"] - 1) // FINEST_ZOOM - first_bins + 1
    run = np.repeat(np.arange(len(runs)), part_counts)
    bins = np.arange(len(run)) + (first_bins - (np.cumsum(part_counts) - part_counts))[run]
    starts = np.maximum(runs["start"][run], bins * FINEST_ZOOM)
    ends = np.minimum(runs["end"][run], (bins + 1) * FINEST_ZOOM)
    values, covered = runs["value"][run], ends - starts
    sums = covered * values
    parts = records_of(
        SUMMARY, runs["contig"][run], starts, ends, covered, values, values, sums, sums * values
    )
    return zoom_out(parts, FINEST_ZOOM)


def zoom_out(summaries: Records, width: int) -> Records:
    """Join those that lie in one bin of this width."""
    contigs, bins = summaries["contig"], summaries["start"] // width
    firsts = np.flatnonzero(np.diff(contigs, prepend=-1) | np.diff(bins, prepend=-1))
    return records_of(SUMMARY, *(join.reduceat(summaries[name], firsts) for name, join in JOINED_BY.items()))
