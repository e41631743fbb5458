"""BAM records go in as they were mapped, and come out by coordinate with their duplicates marked."""

import contextlib
import mmap
from collections.abc import Callable, Iterator

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError
from mapper.output.header import fields_of
from mapper.output.sorting.arena import Arena
from mapper.output.sorting.marking import Marker
from mapper.output.sorting.merge import USUAL_FRAME_SIZE, Merge
from mapper.output.sorting.runs import Runs

FRAMES_ROOM = 16 << 20  # of the bound, for the frames on their way to the disk
UNKNOWN_LIBRARY = "Unknown Library"  # Picard's name for that of reads without one


def number_libraries(header: bytes) -> dict[bytes, int]:
    """For each read group that names a library, the library's number, from 1."""
    groups = [fields_of(line.decode("latin-1")) for line in header.split(b"\n") if line.startswith(b"@RG\t")]
    numbers = {UNKNOWN_LIBRARY: 0}
    return {
        group["ID"].encode("latin-1"): numbers.setdefault(group["LB"], len(numbers))
        for group in groups
        if "ID" in group and "LB" in group
    }


def reserve_memory(size: int) -> mmap.mmap:
    """Its pages count only once they are used. Huge ones make filling it, and reading it in order, faster."""
    try:
        memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    except (OSError, OverflowError):
        raise EprmapError(
            f"cannot have {size >> 20:,} MB for sorting; give a smaller --sort-memory"
        ) from None
    with contextlib.suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    return memory


class Sorter:
    """Call `add` with all records, and then take `records` once. Their order depends on nothing else."""

    def __init__(
        self,
        contig_count: int,
        libraries: dict[bytes, int] | None,
        memory: int,
        threads: int,
        open_scratch: Callable[[], Scratch],
    ) -> None:
        self.arena = Arena(reserve_memory(memory - min(memory // 8, FRAMES_ROOM)), contig_count, libraries)
        self.marks = libraries is not None
        self.most_runs = memory // (2 * USUAL_FRAME_SIZE)  # to merge at once
        self.open_scratch = open_scratch
        self.runs = Runs(open_scratch(), threads)
        self.unfinished = b""  # the start of a record
        self.counts: dict[str, int] = {}  # for the statistics, once all records are out

    def add(self, records: bytes | memoryview) -> None:
        rest = memoryview(self.unfinished + records if self.unfinished else records)
        rest = rest[self.arena.add(rest) :]
        while self.arena.is_full:
            if self.arena.count == 0:
                raise EprmapError("one record takes more than --sort-memory; give more")
            self.runs.add(self.arena.drain())
            rest = rest[self.arena.add(rest) :]
        self.unfinished = bytes(rest)

    def records(self) -> Iterator[memoryview]:
        """Some whole records at a time."""
        marker = Marker(self.arena.template_count)
        if self.runs:
            self.runs.add(self.arena.drain())
        frames = None if self.runs else self.arena.drain()
        del self.arena  # its memory is free once it is drained
        yield from map(marker.records_of, frames or self.merged())
        self.runs.file.close()
        if self.marks:
            self.counts["duplicates"] = 2 * marker.duplicate_pairs + marker.duplicate_singles
            self.counts["duplicate_pairs"] = marker.duplicate_pairs

    def merged(self) -> Iterator[memoryview]:
        while len(self.runs) > self.most_runs:
            longer = Runs(self.open_scratch(), self.runs.threads)
            for first in range(0, len(self.runs), self.most_runs):
                longer.add(self.merge_from(first))
            self.runs.file.close()
            self.runs = longer
        return self.merge_from(0)

    def merge_from(self, first: int) -> Merge:
        return Merge(map(self.runs.frames, range(first, min(first + self.most_runs, len(self.runs)))))
