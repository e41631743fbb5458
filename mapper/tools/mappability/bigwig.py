"""Counts as bigWig (Kent et al. 2010): a position's value is the reciprocal of its count, and 0 is no value.

The file is a header, the contigs, the runs of one value, and their summaries at coarser and coarser zoom.
The header holds the places of all the rest, which therefore waits in a temporary file.
"""

import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np
from deflate import zlib_compress
from numpy.typing import NDArray

from mapper.core.destination import Destination, Scratch, blamed_on
from mapper.core.errors import EprmapError
from mapper.core.threads import map_stream
from mapper.tools.mappability.summaries import FINEST_ZOOM, Piece, Records, runs_in, summarize, zoom_out
from mapper.tools.mappability.trees import Item, block_item, block_tree, contig_tree

MAGIC = 0x888FFC26  # begins and ends the file
VERSION = 4
HEADER = struct.Struct("<IHHQQQHHQQIQ")
ZOOM_HEADER = struct.Struct("<I4xQQ")  # bases in a bin, and the places of the summaries and of their tree
TOTALS = struct.Struct("<Qdddd")
SECTION_HEADER = struct.Struct("<III8xBxH")  # contig, start, end, kind and the number of runs
BEDGRAPH_KIND = 1
RUN = np.dtype([("start", "<u4"), ("end", "<u4"), ("value", "<f4")])
SUMMARY = np.dtype(
    [(name, "<u4") for name in ("contig", "start", "end", "covered")]
    + [(name, "<f4") for name in ("least", "most", "sum", "squares")]
)
MOST_ZOOMS = 10
ZOOM_STEP = 4
TOTALS_AT = HEADER.size + MOST_ZOOMS * ZOOM_HEADER.size
CONTIGS_AT = TOTALS_AT + TOTALS.size
RECORDS_PER_BLOCK = 1024
LONGEST_CONTIG = (1 << 32) - 1
POSITIONS_PER_BATCH = 256 * FINEST_ZOOM  # so that no bin is cut
COPIED_BYTES = 1 << 22

Counts = list[tuple[str, NDArray[np.uint32]]]
Block = tuple[tuple[int, ...], bytes]  # its extent, and its compressed records


class Body:
    """All that follows the totals. Places count from the start of the file."""

    def __init__(self, scratch: Scratch) -> None:
        self.scratch = scratch
        self.size = 0

    def add(self, data: bytes) -> int:
        self.scratch.write(data)
        self.size += len(data)
        return CONTIGS_AT + self.size - len(data)

    def add_blocks(self, blocks: Sequence[Block]) -> list[Item]:
        first = self.add(b"".join(data for _, data in blocks))
        places = accumulate((len(data) for _, data in blocks), initial=first)
        return [
            block_item(extent, place, len(data))
            for (extent, data), place in zip(blocks, places, strict=False)
        ]

    def add_tree(self, blocks: Sequence[Item]) -> int:
        return self.add(block_tree(blocks, CONTIGS_AT + self.size, RECORDS_PER_BLOCK))

    def replace(self, place: int, data: bytes) -> None:
        with blamed_on(self.scratch.name):
            os.pwrite(self.scratch.file.fileno(), data, place - CONTIGS_AT)

    def copy_to(self, destination: Destination) -> None:
        for start in range(0, self.size, COPIED_BYTES):
            destination.write(self.scratch.read(start, COPIED_BYTES))


def write_bigwig(
    destination: Destination,
    names: Sequence[str],
    lengths: Sequence[int],
    passes: Iterable[Counts],
    threads: int,
) -> None:
    """`passes` have the counts of all contigs, in order."""
    if max(lengths) > LONGEST_CONTIG:
        raise EprmapError(f"{destination.name}: bigWig cannot hold so long a contig; write bedGraph")
    with Scratch(destination) as scratch:
        body = Body(scratch)
        body.add(contig_tree(names, lengths, CONTIGS_AT))
        runs_at, tree_at, summaries = add_runs(body, passes, threads)
        zooms = list(add_zooms(body, summaries, max(lengths)))
        body.add(struct.pack("<I", MAGIC))
        largest_block = RECORDS_PER_BLOCK * SUMMARY.itemsize
        header = HEADER.pack(
            MAGIC, VERSION, len(zooms), CONTIGS_AT, runs_at, tree_at, 0, 0, 0, TOTALS_AT, largest_block, 0
        )
        destination.write((header + b"".join(zooms)).ljust(TOTALS_AT, b"\0") + totals_of(summaries))
        body.copy_to(destination)


def compress(data: bytes) -> bytes:
    """By libdeflate: at its faster levels, isal's bytes now and then vary from run to run."""
    return bytes(zlib_compress(data, 1))


def batches_of(contigs: Counts, first_number: int) -> Iterator[list[Piece]]:
    """Short contigs share a batch, and long ones are cut."""
    batch, size = [], 0
    for number, (_, counts) in enumerate(contigs, first_number):
        for start in range(0, len(counts), POSITIONS_PER_BATCH):
            batch.append(Piece(number, start, counts[start : start + POSITIONS_PER_BATCH]))
            size += len(batch[-1].counts)
            if size >= POSITIONS_PER_BATCH:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def add_runs(body: Body, passes: Iterable[Counts], threads: int) -> tuple[int, int, Records]:
    """Give their place, that of their tree, and their summaries at the finest zoom."""
    runs_at = body.add(bytes(8))  # the number of blocks, once it is known
    leaves, summaries, done = [], [], 0
    for contigs in passes:
        for blocks, summary in map_stream(encode_batch, batches_of(contigs, done), threads):
            leaves += body.add_blocks(blocks)
            summaries.append(summary)
        done += len(contigs)
        contigs.clear()  # before the next pass takes as much memory
    body.replace(runs_at, struct.pack("<Q", len(leaves)))
    return runs_at, body.add_tree(leaves), np.concatenate(summaries)


def encode_batch(pieces: list[Piece]) -> tuple[list[Block], Records]:
    runs = runs_in(pieces)
    return list(run_blocks(runs)), summarize(runs)


def run_blocks(runs: Records) -> Iterator[Block]:
    """A block has runs of one contig."""
    packed = runs[["start", "end", "value"]].astype(RUN).tobytes()
    contigs = runs["contig"]
    place_in_contig = np.arange(len(runs)) - np.searchsorted(contigs, contigs)
    firsts = np.flatnonzero(place_in_contig % RECORDS_PER_BLOCK == 0)
    stops = np.append(firsts, len(runs))[1:]
    columns = firsts, stops, contigs[firsts], runs["start"][firsts], runs["end"][stops - 1]
    for first, stop, contig, start, end in zip(*(column.tolist() for column in columns), strict=True):
        header = SECTION_HEADER.pack(contig, start, end, BEDGRAPH_KIND, stop - first)
        yield (
            (contig, start, contig, end),
            compress(header + packed[first * RUN.itemsize : stop * RUN.itemsize]),
        )


def summary_blocks(summaries: Records) -> Iterator[Block]:
    for first in range(0, len(summaries), RECORDS_PER_BLOCK):
        some = summaries[first : first + RECORDS_PER_BLOCK]
        extent = (*some[["contig", "start"]][0].item(), *some[["contig", "end"]][-1].item())
        yield extent, compress(some.astype(SUMMARY).tobytes())


def add_zooms(body: Body, summaries: Records, longest_contig: int) -> Iterator[bytes]:
    """Yield the header of each, until a bin would hold the longest contig."""
    for level in range(MOST_ZOOMS):
        width = FINEST_ZOOM * ZOOM_STEP**level
        if not len(summaries) or (level and width >= longest_contig):
            return
        summaries = zoom_out(summaries, width)
        place = body.add(struct.pack("<I", len(summaries)))
        yield ZOOM_HEADER.pack(width, place, body.add_tree(body.add_blocks(list(summary_blocks(summaries)))))


def totals_of(summaries: Records) -> bytes:
    if not len(summaries):
        return bytes(TOTALS.size)
    covered, total, squares = (summaries[name].sum() for name in ("covered", "sum", "squares"))
    return TOTALS.pack(covered, summaries["least"].min(), summaries["most"].max(), total, squares)
