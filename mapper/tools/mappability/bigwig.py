"""Counts as bigWig, by pyBigWig. It must seek and read back, so it works in a temporary file."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyBigWig  # type: ignore[import-not-found]
from numpy.typing import NDArray

from mapper.core.destination import Destination, Scratch
from mapper.core.errors import EprmapError

MAGIC = (0x888FFC26).to_bytes(4, "little")  # begins and ends the file
LONGEST_CONTIG = (1 << 32) - 1
RUNS_AT_ONCE = 1 << 16
COPIED_BYTES = 1 << 22


def write_bigwig(
    destination: Destination,
    names: Sequence[str],
    lengths: Sequence[int],
    passes: Iterable[list[tuple[str, NDArray[np.uint32]]]],
) -> None:
    """The values are the reciprocals of the counts, and 0 is no value."""
    if max(lengths) > LONGEST_CONTIG:
        raise EprmapError(f"{destination.name}: bigWig cannot hold so long a contig; write bedGraph")
    with Scratch(destination) as scratch:
        try:
            with closing_quietly(pyBigWig.open(f"/dev/fd/{scratch.file.fileno()}", "w")) as track:
                track.addHeader(list(zip(names, lengths, strict=True)))
                for contigs in passes:
                    add_runs(track, contigs)
                    contigs.clear()  # before the next pass takes as much memory
            size = os.fstat(scratch.file.fileno()).st_size
            is_whole = size > len(MAGIC) and scratch.read(size - len(MAGIC), len(MAGIC)) == MAGIC
        except RuntimeError:
            is_whole = False
        if not is_whole:
            raise EprmapError(f"{scratch.name}: cannot write the bigWig file; is the disk full?")
        done = 0
        while piece := scratch.read(done, COPIED_BYTES):
            destination.write(piece)
            done += len(piece)


@contextmanager
def closing_quietly(track: Any) -> Iterator[Any]:
    """If closing fails, the library only says so on standard error; the file then lacks its last word."""
    try:
        yield track
    finally:
        kept = os.dup(2)
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        try:
            track.close()
        finally:
            os.dup2(kept, 2)
            os.close(kept)


def add_runs(track: Any, contigs: Sequence[tuple[str, NDArray[np.uint32]]]) -> None:
    for name, counts in contigs:
        edges = np.concatenate([[0], np.flatnonzero(counts[1:] != counts[:-1]) + 1, [len(counts)]])
        for first in range(0, len(edges) - 1, RUNS_AT_ONCE):
            some = edges[first : first + RUNS_AT_ONCE + 1]
            has_value = counts[some[:-1]] > 0
            starts, ends = some[:-1][has_value], some[1:][has_value]
            if len(starts):
                values = (1 / counts[starts]).tolist()
                track.addEntries([name] * len(starts), starts.tolist(), ends=ends.tolist(), values=values)
