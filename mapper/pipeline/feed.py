"""The input, dealt to shards and then to threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterator

from mapper.core.batch import ReadBatch
from mapper.input.mixed_batch import MixedBatch
from mapper.input.reads import Chunk, ReadSource

MOST_PREVIEWED = 64  # chunks, where pairs are few among single reads

# What is being done, its fraction done if that is known, and the reads so far.
Progress = Callable[[str, float | None, int], None]


class Feed:
    """Hands out one shard's chunks. Threads hold `lock` to call `take`."""

    def __init__(
        self,
        source: ReadSource,
        shard: tuple[int, int] = (1, 1),
        progress: Progress | None = None,
        earlier_reads: int = 0,
        span: tuple[float, float] | None = None,
    ) -> None:
        """For the progress: the reads of earlier lanes, and this one's start and size as fractions of all."""
        self.earlier_reads, self.span = earlier_reads, span
        self.source = source
        self.shard, self.shard_count = shard
        self.progress = progress
        self.lock = threading.Lock()
        self.chunks = enumerate(source)
        self.previewed: deque[Chunk] = deque()
        self.taken = 0
        self.reads = 0

    def is_ours(self, place: int) -> bool:
        return place % self.shard_count == self.shard - 1

    def preview(self) -> Iterator[ReadBatch]:
        """The start of the whole input, whichever shard it falls to. Nothing is lost to `take`."""
        mixed_chunks = 0
        for place, chunk in self.chunks:
            if self.is_ours(place):
                self.previewed.append(chunk)
            batch = chunk.parse()
            if isinstance(batch, MixedBatch):
                batch = batch.pairs if self.source.paired else batch.singles
            if batch.paired == self.source.paired:
                yield batch
            if len(batch) < len(chunk) or batch.paired != self.source.paired:
                mixed_chunks += 1
            if mixed_chunks > MOST_PREVIEWED:
                return

    def fraction_done(self) -> float | None:
        own = self.source.fraction_done()
        return None if own is None or self.span is None else self.span[0] + own * self.span[1]

    def take(self) -> Chunk | None:
        work: Chunk | None
        if self.previewed:
            work = self.previewed.popleft()
        else:
            work = next((chunk for place, chunk in self.chunks if self.is_ours(place)), None)
        if work is not None:
            if self.progress is not None:
                self.progress("mapping", self.fraction_done(), self.earlier_reads + self.reads)
            self.taken += 1
            self.reads += len(work)
        return work
