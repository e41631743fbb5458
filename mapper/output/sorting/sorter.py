"""BAM records go in as they were mapped, and come out by coordinate with their duplicates marked.

Each worker sorts its own blocks into frames. Those are merged range by range, on all threads: into a run on
disk whenever the memory is full, and in the end with those runs into the result.
"""

import contextlib
import mmap
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError
from mapper.core.threads import Pool
from mapper.output.sorting.collector import Collector
from mapper.output.sorting.duplication import Duplication
from mapper.output.sorting.entries import FIRST_RECORD, Frame
from mapper.output.sorting.marking import Marks
from mapper.output.sorting.runs import Range, Runs, gather

LARGEST_SLAB = 32 << 20
LEAST_SLABS = 8  # that fit in the memory
ALIGNMENT = 64
NOT_SPILLED = sys.maxsize  # as the number of a run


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


class Slabs:
    """Memory for frames, which goes back to the system with them. malloc would keep it for one thread."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.lock = threading.Lock()
        self.rest = memoryview(b"")
        self.wasted = 0  # at the ends of slabs

    def take(self, size: int) -> memoryview:
        with self.lock:
            if size > len(self.rest):
                self.wasted += len(self.rest)
                self.rest = memoryview(reserve_memory(max(size, self.size)))
            piece, self.rest = self.rest[:size], self.rest[size + -size % ALIGNMENT :]
        return piece


class Sorter:
    """Call `add` with each frame from `pack`, in the order of the input, and then take `records` once."""

    def __init__(
        self,
        contig_count: int,
        duplication: Duplication | None,
        memory: int,
        pool: Pool,
        open_scratch: Callable[[], Scratch],
    ) -> None:
        reserve_memory(memory).close()  # to refuse too much now
        self.slabs = Slabs(min(LARGEST_SLAB, memory // LEAST_SLABS))
        self.memory = memory - self.slabs.size
        self.duplication = duplication
        self.pool = pool
        self.open_scratch = open_scratch
        self.runs = Runs(memory, pool, open_scratch)
        new_collector = Collector if duplication is None else duplication.new_collector
        self.collectors: defaultdict[int, Collector] = defaultdict(lambda: new_collector(contig_count))
        self.frames: list[Frame] = []
        self.held = self.template_count = 0

    def pack(self, records: bytes | memoryview) -> memoryview:
        """Any thread may do this, but all blocks of a template must go through one, in order."""
        if not records:
            return memoryview(b"")
        return self.collectors[threading.get_ident()].frame_of(records, self.slabs.take)

    def add(self, packed: bytes | memoryview) -> None:
        if packed:
            self.frames.append(frame := Frame(packed, NOT_SPILLED, self.template_count))
            self.template_count += frame.template_count
            self.held += len(packed)
            self.make_room(0)

    def make_room(self, size: int) -> None:
        if self.held + self.slabs.wasted + size > self.memory and self.frames:
            self.runs.add(self.frames)
            self.frames, self.held, self.slabs.wasted = [], 0, 0

    def ranges(self, room: int = 0) -> Iterator[Range]:
        """All entries in order, leaving so much memory for other things."""
        self.make_room(self.runs.memory_to_merge() + room)
        return self.runs.merged(self.frames)

    def new_marks(self) -> tuple[Marks, int]:
        """And the memory that they take, which is half at most."""
        if self.duplication is None:
            return Marks(None), 0
        size = self.duplication.memory_of_marks(self.template_count)
        if size > self.memory // 2:
            return self.duplication.new_marks(self.template_count, self.open_scratch), 0
        return self.duplication.new_marks(self.template_count, None), size

    def records(self) -> Iterator[memoryview]:
        """Some whole records at a time. Their order depends on nothing but the input."""
        marks, room = self.new_marks()
        for are_records, ranges in groupby(self.ranges(room), lambda part: part[1] >= FIRST_RECORD):
            if are_records:
                yield from filter(None, self.pool.map(lambda part: marks.records_of(gather(part)), ranges))
            elif self.duplication:
                self.duplication.judge(ranges, marks, self.pool)
        self.frames = []
        self.runs.close()
