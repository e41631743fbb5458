"""The threads. Each takes a chunk through every stage, so its data stays in one core's cache."""

import time
from collections.abc import Callable, Sequence

from mapper.input.reads import Chunk
from mapper.input.verbatim import Verbatim
from mapper.output.packed import PackedFile
from mapper.output.records import Encoder
from mapper.pipeline.feed import Feed
from mapper.pipeline.group_models import GroupModels
from mapper.pipeline.lookout import Lookout
from mapper.pipeline.ordering import Aside, Block, OrderedWriter
from mapper.pipeline.stages import BatchMapper
from mapper.pipeline.tasks import BaseWorker

STAGES = ("read", "parse", "align", "encode", "deflate", "write")


class Worker(BaseWorker):
    def __init__(
        self,
        feed: Feed,
        writer: OrderedWriter,
        mapper: BatchMapper,
        models: GroupModels,
        lookout: Lookout,
        encoder: Encoder | None,
        pack: Callable[[Block], Block],
        unmapped: Sequence[PackedFile] = (),
    ):
        super().__init__(writer)
        self.feed = feed
        self.mapper = mapper
        self.models = models
        self.lookout = lookout
        self.encoder = encoder
        self.pack = pack
        self.unmapped = unmapped
        self.seconds = dict.fromkeys(STAGES, 0.0)
        self.clock = 0.0

    def charge(self, stage: str) -> None:
        """Book this thread's CPU time since the last call."""
        earlier, self.clock = self.clock, time.thread_time()
        self.seconds[stage] += self.clock - earlier

    def work(self) -> None:
        self.clock = time.thread_time()
        while (work := self.next_chunk()) is not None:
            self.map_chunk(work)

    def next_chunk(self) -> Chunk | None:
        with self.feed.lock:
            self.chunk = self.feed.taken
            if self.writer.failures:
                return None
            work = self.feed.take()
        self.charge("read")
        return work

    def map_chunk(self, work: Chunk) -> None:
        batch = work.parse()
        self.charge("parse")
        if work.group is not None:
            self.mapper.tracker.start_from(self.models.of(work.group))
        for alignments in self.mapper.map(batch):
            self.lookout.watch(self.chunk, batch, alignments)
            self.charge("align")
            if work.text is not None:
                work.text.note_mapped(alignments)
            for records in self.encoder.encode(batch, alignments) if self.encoder else ():
                self.charge("encode")
                self.deliver(records)
        if work.text is not None:
            self.set_aside(work.text)
        self.writer.put(self.chunk, None)
        self.charge("write")

    def set_aside(self, text: Verbatim) -> None:
        for side, file in enumerate(self.unmapped):
            if reads := text.unmapped(side, len(self.unmapped)):
                block = Aside(file.pack(reads))
                block.write = file.destination.write
                self.charge("deflate")
                self.writer.put(self.chunk, block)

    def deliver(self, block: Block) -> None:
        packed = self.pack(block)
        if packed is not block:
            self.charge("deflate")
        self.writer.put(self.chunk, packed)
        self.charge("write")
