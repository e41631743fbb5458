"""BAM records go in as they were mapped, and come out by coordinate with their duplicates marked."""

import contextlib
import mmap
from collections.abc import Callable, Iterator

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError
from mapper.core.spill import Spill, Stored
from mapper.core.threads import map_stream
from mapper.output.sorting.arena import Arena
from mapper.output.sorting.marking import Marker
from mapper.output.sorting.merge import USUAL_FRAME_SIZE, Merge

FRAMES_ROOM = 16 << 20  # of the bound, for the frames on their way to the disk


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
        self.threads = threads
        self.spill = Spill(open_scratch, 1)
        self.runs: list[list[Stored]] = []
        self.unfinished = b""  # the start of a record
        self.counts: dict[str, int] = {}  # for the statistics, once all records are out

    def add(self, records: bytes | memoryview) -> None:
        rest = memoryview(self.unfinished + records if self.unfinished else records)
        rest = rest[self.arena.add(rest) :]
        while self.arena.is_full:
            if self.arena.count == 0:
                raise EprmapError("one record takes more than --sort-memory; give more")
            self.runs.append(self.store(self.spill, self.arena.drain()))
            rest = rest[self.arena.add(rest) :]
        self.unfinished = bytes(rest)

    def records(self) -> Iterator[memoryview]:
        """Some whole records at a time."""
        marker = Marker(self.arena.template_count)
        if self.runs:
            self.runs.append(self.store(self.spill, self.arena.drain()))
        frames = None if self.runs else self.arena.drain()
        del self.arena  # its memory is free once it is drained
        yield from map(marker.records_of, frames or self.merged())
        self.spill.close()
        if self.marks:
            self.counts["duplicates"] = 2 * marker.duplicate_pairs + marker.duplicate_singles
            self.counts["duplicate_pairs"] = marker.duplicate_pairs

    def store(self, spill: Spill, frames: Iterator[memoryview]) -> list[Stored]:
        run = list(map_stream(spill.put, frames, self.threads))
        spill.flush()
        return run

    def merged(self) -> Iterator[memoryview]:
        while len(self.runs) > self.most_runs:
            longer, firsts = Spill(self.open_scratch, 1), range(0, len(self.runs), self.most_runs)
            self.runs = [self.store(longer, self.merge_from(first)) for first in firsts]
            self.spill.close()
            self.spill = longer
        return self.merge_from(0)

    def merge_from(self, first: int) -> Merge:
        return Merge(map(self.spill.get, run) for run in self.runs[first : first + self.most_runs])
