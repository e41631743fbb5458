"""What does not fit in memory: compressed, in files that have no name, so that nothing can be left behind."""

import queue
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError

if TYPE_CHECKING:
    from mapper.core.zstd_frames import FrameExpander

MOST_FILES = 16  # the kernel lets only one thread at a time write to each

Stored = tuple[int, int, int, int]  # the file, the start, and the sizes on disk and in memory


class Spill:
    """Any thread may put and get, best many parts at a time. None may be empty."""

    def __init__(self, open_scratch: Callable[[], Scratch], threads: int) -> None:
        self.files = [open_scratch() for _ in range(min(threads, MOST_FILES))]
        self.idle: queue.SimpleQueue[tuple[int, int]] = queue.SimpleQueue()  # a file's number and size
        for number in range(len(self.files)):
            self.idle.put((number, 0))

    def put(self, parts: list[bytes | memoryview]) -> list[Stored]:
        from mapper.core.zstd_frames import FrameCompressor  # slow to import, and most runs spill nothing

        packed, sizes = FrameCompressor().compress(parts)
        number, start = self.idle.get()
        try:
            self.files[number].write(packed)
        finally:
            self.idle.put((number, start + len(packed)))
        places = zip(accumulate(sizes, initial=start), sizes, parts, strict=False)
        return [(number, place, size, len(part)) for place, size, part in places]

    def flush(self) -> None:
        """Hear of a full disk now, also from a network file system."""
        for file in self.files:
            file.flush()

    @cached_property
    def expander(self) -> "FrameExpander":
        from mapper.core.zstd_frames import FrameExpander

        return FrameExpander()

    def get(self, places: Sequence[Stored]) -> list[memoryview]:
        frames = [self.files[number].read(start, size) for number, start, size, _ in places]
        parts = self.expander.expand(frames, [size for *_, size in places])
        if parts is None:
            raise EprmapError(f"{self.files[0].name}: what was read back is not what was written")
        return parts

    def close(self) -> None:
        for file in self.files:
            file.close()
