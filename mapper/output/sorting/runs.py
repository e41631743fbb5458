"""Frames, in memory and in sorted runs on disk, cut into ranges that threads can take side by side."""

import heapq
import struct
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice, pairwise
from operator import attrgetter
from typing import TypeVar

from mapper.core.destination import Scratch
from mapper.core.spill import Spill, Stored
from mapper.core.threads import MANY_THREADS, Pool
from mapper.output.sorting.entries import FIRST_RECORD, HIGHEST, LOWEST, Entries, Frame, Window

SMALLEST_FRAME, LARGEST_FRAME = 16 << 10, 512 << 10  # on disk. A merge holds one of each run.
WANTED_FRAMES = 512  # that fit in the memory
LARGEST_RANGE = 2 << 20  # twice that for many threads
LEAST_RANGES = 16  # that fit in the memory
RANGES_PER_WINDOW = 8
ROW = struct.Struct("<4Q4Q")  # of a run's directory: a frame's first entry, and where it is stored
ROWS_PER_PAGE = 256

Item = TypeVar("Item")
Order = tuple[int, int, int, int]
Range = tuple[Window, Order, Order]
Run = list[Stored]  # the pages of its directory


def gather(part: Range) -> Entries:
    window, low, high = part
    return window.gather(low, high)


def batched(rows: Iterator[Item], count: int) -> Iterator[list[Item]]:
    return iter(lambda: list(islice(rows, count)), [])


class Runs:
    def __init__(self, memory: int, pool: Pool, open_scratch: Callable[[], Scratch]) -> None:
        self.frame_size = min(max(SMALLEST_FRAME, memory // WANTED_FRAMES), LARGEST_FRAME)
        self.range_size = min(memory // LEAST_RANGES, LARGEST_RANGE << (pool.threads >= MANY_THREADS))
        self.frames_per_range = max(1, self.range_size // self.frame_size)
        self.most_runs = memory // (2 * self.frame_size)  # to merge at once
        self.pool = pool
        self.open_spill = partial(Spill, open_scratch, pool.threads)
        self.spill = self.open_spill()
        self.runs: list[Run] = []

    def memory_to_merge(self) -> int:
        return len(self.runs) * self.frame_size + RANGES_PER_WINDOW * self.range_size if self.runs else 0

    def add(self, frames: list[Frame]) -> None:
        self.runs.append(self.store(self.ranges([], frames), self.spill))

    def store(self, ranges: Iterator[Range], spill: Spill) -> Run:
        def store_range(part: Range) -> list[bytes]:
            firsts, frames = gather(part).frames(self.frame_size)
            return [
                ROW.pack(*first, *stored) for first, stored in zip(firsts, spill.put(frames), strict=True)
            ]

        rows = chain.from_iterable(self.pool.map(store_range, ranges))
        run = [spill.put([b"".join(page)])[0] for page in batched(rows, ROWS_PER_PAGE)]
        spill.flush()
        return run

    def merged(self, frames: list[Frame]) -> Iterator[Range]:
        """The runs and, from later in the input, the frames."""
        while len(self.runs) > self.most_runs:
            longer = self.open_spill()
            groups = [
                self.runs[first:][: self.most_runs] for first in range(0, len(self.runs), self.most_runs)
            ]
            self.runs = [self.store(self.ranges(group, []), longer) for group in groups]
            self.close()
            self.spill = longer
        return self.ranges(self.runs, frames)

    def ranges(self, runs: list[Run], frames: list[Frame]) -> Iterator[Range]:
        """Frames are loaded by their first entries, so all before the next frame's first is at hand."""
        low, loaded = LOWEST, self.load(runs)
        while True:
            fresh = list(islice(loaded, RANGES_PER_WINDOW * self.frames_per_range))
            following = next(loaded, None)
            high = HIGHEST if following is None else following.first
            window = Window(sorted([*frames, *fresh], key=attrgetter("run")))
            bounds = window.bounds(low, high, self.range_size) + [FIRST_RECORD] * (low < FIRST_RECORD < high)
            for start, stop in pairwise([low, *sorted(bounds), high]):
                yield window, start, stop
            if following is None:
                return
            low, frames = high, [*window.reaching(high), following]

    def load(self, runs: list[Run]) -> Iterator[Frame]:
        def rows_of(run: Run, number: int) -> Iterator[tuple[Order, int, Stored]]:
            for page in run:
                for row in ROW.iter_unpack(self.spill.get([page])[0]):
                    yield row[:4], number, row[4:]

        def load_frames(rows: list[tuple[Order, int, Stored]]) -> list[Frame]:
            _, numbers, places = zip(*rows, strict=True)
            return list(map(Frame, self.spill.get(places), numbers))

        rows = heapq.merge(*map(rows_of, runs, range(len(runs))))
        return chain.from_iterable(self.pool.map(load_frames, batched(rows, self.frames_per_range)))

    def close(self) -> None:
        """It takes the kernel a while to free the pages."""
        list(self.pool.map(Scratch.close, self.spill.files))
