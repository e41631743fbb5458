"""What does not fit in memory: deflated, in files that have no name, so that nothing can be left behind."""

import queue
from collections.abc import Callable

from isal import igzip_lib

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError

DEFLATE_LEVEL = 1  # the fastest that shrinks qualities; these bytes need not be the same in every run
MOST_FILES = 16  # the kernel lets only one thread at a time write to each

Stored = tuple[int, int, int, int]  # the file, the start, and the sizes on disk and in memory


class Spill:
    """Any thread may put and get."""

    def __init__(self, open_scratch: Callable[[], Scratch], threads: int) -> None:
        self.files = [open_scratch() for _ in range(min(threads, MOST_FILES))]
        self.idle: queue.SimpleQueue[tuple[int, int]] = queue.SimpleQueue()  # a file's number and size
        for number in range(len(self.files)):
            self.idle.put((number, 0))

    def put(self, data: bytes | memoryview) -> Stored:
        packed = igzip_lib.compress(data, DEFLATE_LEVEL, igzip_lib.COMP_GZIP)
        number, start = self.idle.get()
        try:
            self.files[number].write(packed)
        finally:
            self.idle.put((number, start + len(packed)))
        return number, start, len(packed), len(data)

    def flush(self) -> None:
        """Hear of a full disk now, also from a network file system."""
        for file in self.files:
            file.flush()

    def get(self, stored: Stored) -> bytes:
        number, start, packed_size, size = stored
        file = self.files[number]
        try:
            packed = file.read(start, packed_size)
            # A buffer that gets full would be doubled, under the GIL.
            return igzip_lib.decompress(packed, igzip_lib.DECOMP_GZIP, bufsize=size + 1)
        except igzip_lib.IsalError:  # type: ignore[misc]
            raise EprmapError(f"{file.name}: what was read back is not what was written") from None

    def close(self) -> None:
        for file in self.files:
            file.close()
