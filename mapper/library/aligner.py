"""Mapping reads that are held in memory."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from mapper.core.errors import ArgumentError, EprmapError, printable
from mapper.input.barcodes import BarcodeSources
from mapper.input.in_memory import GivenRead
from mapper.library.arguments import checked_index, checked_options
from mapper.library.indexes import BidirectionalIndex, PathName
from mapper.pipeline.in_memory import MemoryMapper

if TYPE_CHECKING:
    from pysam import AlignedSegment, AlignmentHeader

# The options of `eprmap align` that say where reads come from or records go.
FOR_FILES = {
    *("shard", "reads_reference", "output", "output_format", "compression_level", "stats", "unmapped"),
    *("sort", "sort_memory", "mark_duplicates", "optical_distance", "metrics", "whitelist", "fragments"),
    "junctions",
}


class Aligner:
    """Maps reads in memory as `eprmap align` maps a file, and takes its options. Threads may share one."""

    header: "AlignmentHeader"  # of its records

    def __init__(self, index: BidirectionalIndex | PathName, **options: Any) -> None:
        from mapper.output.segments import SegmentMaker  # slow to import

        given = checked_options("Aligner", options)
        if for_files := sorted(given.explicit & FOR_FILES):
            raise EprmapError(f"{for_files[0]} is for files; use map_reads")
        if files := BarcodeSources(given.umi, given.cell).files:
            raise EprmapError(f"{printable(files[0])}: a file of barcodes goes with files; use map_reads")
        self._mapper = MemoryMapper(checked_index(index), given)
        self._maker = SegmentMaker(self._mapper.header_text, self._mapper.index)
        self.header = self._maker.header

    def map(
        self, reads: Iterable[GivenRead] | str | bytes, mates: Iterable[GivenRead] | str | bytes | None = None
    ) -> Iterator["AlignedSegment"]:
        """The records of the reads, in their order. A read is its bases, or (name, bases[, qualities]).

        Each call is like a file of its own: pairs learn their insert size from the first of them.
        """
        sides = [_checked("reads", reads), *([] if mates is None else [_checked("mates", mates)])]
        if len(sides) == 2 and sides[0] is sides[1] and isinstance(reads, Iterator):
            raise EprmapError("reads and mates are one iterator; for mates by turns give interleaved=True")
        return self._maker.segments(self._mapper.map(sides))


def _checked(name: str, reads: Any) -> Iterable[GivenRead]:
    if isinstance(reads, str | bytes):
        return [reads]
    if isinstance(reads, Mapping):  # its keys alone would be taken for bases
        return reads.items()
    if not isinstance(reads, Iterable):
        raise ArgumentError(f"{name}: give a list or an iterator of reads, not {reads!r:.60}")
    return reads
