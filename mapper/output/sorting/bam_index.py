"""BAI and CSI, made while the BAM is written: pysam would have to inflate all of it again."""

import struct
from array import array
from collections.abc import Iterator
from itertools import chain, groupby
from typing import NamedTuple

from mapper.output import bgzf
from mapper.output.sorting.bins import SMALLEST_BIN_BITS, Binner

DEPTHS = {".bai": 5, ".csi": 6}  # for 2^29 bases, and 2^32
LEVEL_BITS = 3


def first_bin(level: int) -> int:
    return ((1 << LEVEL_BITS * level) - 1) // 7


class Contig(NamedTuple):
    """As `Binner` gives it, in little memory: each height's chunks are flat triples."""

    totals: tuple[int, int, int, int]
    chunks: "list[array[int]]"
    windows: "array[int]"


class BamIndex:
    """Hears of all records, and of the blocks that they are cut into, which are full but for the last."""

    def __init__(self, suffix: str, contig_count: int, header_size: int) -> None:
        self.is_csi = suffix == ".csi"
        self.depth = DEPTHS[suffix]
        self.contigs: list[Contig | None] = [None] * contig_count
        self.block_starts = array("Q", [header_size])
        self.binner = Binner(self.depth, self.keep_contig)

    def keep_contig(
        self,
        number: int,
        totals: tuple[int, int, int, int],
        chunks: list[list[tuple[int, int, int]]],
        windows: list[int],
    ) -> None:
        flat = [array("Q", chain.from_iterable(level)) for level in chunks]
        self.contigs[number] = Contig(totals, flat, array("Q", windows))

    def watch(self, pieces: Iterator[memoryview]) -> Iterator[memoryview]:
        for records in pieces:
            self.binner.add(records)
            yield records

    def add_block(self, size: int) -> None:
        self.block_starts.append(self.block_starts[-1] + size)

    def virtual(self, offset: int) -> int:
        block, within = divmod(offset, bgzf.BLOCK_CONTENT)
        return self.block_starts[block] << 16 | within

    def pack_bin(self, number: int, earliest: int, pairs: list[int]) -> bytes:
        head = struct.pack("<IQ", number, earliest) if self.is_csi else struct.pack("<I", number)
        return head + struct.pack(f"<i{len(pairs)}Q", len(pairs) // 2, *pairs)

    def bins_of(self, contig: Contig) -> Iterator[bytes]:
        for height, flat in enumerate(contig.chunks):
            triples = zip(flat[0::3], flat[1::3], flat[2::3], strict=True)
            for place, chunks in groupby(triples, lambda chunk: chunk[0]):
                pairs = [self.virtual(offset) for chunk in chunks for offset in chunk[1:]]
                earliest = self.virtual(contig.windows[place << LEVEL_BITS * height])
                yield self.pack_bin(first_bin(self.depth - height) + place, earliest, pairs)
        start, end, mapped, unmapped = contig.totals  # these go in a bin past the real ones
        summary = [self.virtual(start), self.virtual(end), mapped, unmapped]
        yield self.pack_bin(first_bin(self.depth + 1) + 1, 0, summary)

    def pack_contig(self, contig: Contig | None) -> bytes:
        bins = list(self.bins_of(contig)) if contig else []
        windows = list(map(self.virtual, contig.windows)) if contig else []
        linear = b"" if self.is_csi else struct.pack(f"<i{len(windows)}Q", len(windows), *windows)
        return b"".join([struct.pack("<i", len(bins)), *bins, linear])

    def content(self) -> bytes:
        self.binner.finish()
        count, unplaced = struct.pack("<i", len(self.contigs)), struct.pack("<Q", self.binner.unplaced)
        body = b"".join([count, *map(self.pack_contig, self.contigs), unplaced])
        if not self.is_csi:
            return b"BAI\1" + body
        head = struct.pack("<4s3i", b"CSI\1", SMALLEST_BIN_BITS, self.depth, 0)
        return bgzf.deflate_blocks(head + body) + bgzf.END_OF_FILE
