"""Fragments go through a sorter, and come out as lines in BGZF with an index for tabix."""

import contextlib
import struct
import threading
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterator

from mapper.core.batch import Alignments, ReadBatch
from mapper.core.destination import Destination, blamed_on, open_destination, open_spool
from mapper.core.replacing import check_removable
from mapper.output import bgzf, htslib
from mapper.output.fragment_entries import FragmentCollector
from mapper.output.fragment_lines import Lines
from mapper.output.header import Contigs
from mapper.output.indexes import (
    TABIX_SUFFIXES,
    commit_indexed,
    stale_indexes,
    take_content,
)
from mapper.output.sorting.runs import gather
from mapper.output.sorting.sorter import Sorter

# As tabix describes BED: counted from 0; the columns of contig, start and end; comments; lines to skip.
BED_LAYOUT = struct.pack("<6i", 0x10000, 1, 2, 3, ord("#"), 0)
LEVEL = 2  # a quarter of the time of level 5, for an eighth more bytes


class FragmentFile:
    """Any thread may add, in any order. Then call `finish` and `commit`."""

    def __init__(
        self,
        destination: Destination,
        contigs: Contigs,
        by_cell: bool,
        wants_csi: bool,
        sorter: Sorter,
        resources: contextlib.ExitStack,
    ) -> None:
        self.names = [name.encode(errors="surrogateescape") for name in contigs.names]
        self.destination, self.by_cell, self.sorter, self.pool = destination, by_cell, sorter, sorter.pool
        self.index_suffix = TABIX_SUFFIXES[wants_csi]
        self.index_file: Destination | None = None
        if destination.path is not None:
            self.index_file = resources.enter_context(open_destination(destination.name + self.index_suffix))
        for _, file in self.stale_indexes():
            check_removable(file)
        lengths = array("q", contigs.lengths)
        self.collectors: defaultdict[int, FragmentCollector] = defaultdict(
            lambda: FragmentCollector(lengths, self.by_cell)
        )
        self.lock = threading.Lock()
        self.lines = Lines(self.names)

    def add_alignments(self, batch: ReadBatch, alignments: Alignments) -> None:
        collector = self.collectors[threading.get_ident()]
        self.add(collector.from_alignments(batch, alignments, self.sorter.slabs.take))

    def add_records(self, records: bytes | memoryview) -> None:
        """Of whole pairs, as they were mapped."""
        self.add(self.collectors[threading.get_ident()].from_records(records, self.sorter.slabs.take))

    def add(self, frame: memoryview) -> None:
        with self.lock:
            self.sorter.add(frame)

    def finish(self) -> None:
        extents: deque[bytes] = deque()  # of the pieces of text that are not yet written

        def pieces() -> Iterator[bytes]:
            for text, piece_extents in self.sorted_lines():
                if text:
                    extents.append(piece_extents)
                    yield text

        def deflate(cut: bgzf.Cut) -> tuple[bool, memoryview, "array[int]"]:
            return bool(cut.piece), *bgzf.deflate_contents(cut.contents, LEVEL)

        with blamed_on(self.destination.name):
            index = htslib.BamIndex(self.index_suffix, len(self.names), 0)
            for has_lines, blocks, sizes in self.pool.map(deflate, bgzf.cut_evenly(pieces())):
                self.destination.write(blocks)
                if has_lines:
                    index.add(extents.popleft(), sizes)
            self.save(index)
        self.destination.flush()

    def sorted_lines(self) -> Iterator[tuple[bytes, bytes]]:
        yield from map(self.lines.take, self.pool.map(gather, self.sorter.ranges()))
        yield self.lines.finish()

    def save(self, index: htslib.BamIndex) -> None:
        if self.index_file is not None:
            names = b"".join(name + b"\0" for name in self.names)
            index.describe(BED_LAYOUT + struct.pack("<i", len(names)) + names)
            with open_spool(buffering=0) as spool:
                index.save(f"/dev/fd/{spool.fileno()}")
                self.index_file.write(take_content(spool))
            self.index_file.flush()

    def stale_indexes(self) -> list[tuple[str, str]]:
        return stale_indexes(
            self.destination, [self.destination.name + each for each in TABIX_SUFFIXES], self.index_file
        )

    def commit(self) -> None:
        self.destination.write(bgzf.END_OF_FILE)
        commit_indexed(self.destination, self.index_file, self.stale_indexes())

    def counts(self) -> dict[str, int]:
        return {"fragments": self.lines.count, "fragment_pairs": self.lines.pairs}

    def histograms(self) -> dict[str, Counter[int]]:
        by_cell = {"fragments_per_cell": self.lines.cell_histogram()} if self.by_cell else {}
        return {"fragment_length": self.lines.length_histogram()} | by_cell
