"""The threads. Each takes a chunk through every stage, so its data stays in one core's cache."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence

from mapper.align.aligner import Aligner
from mapper.core.batch import Alignments, ReadBatch
from mapper.core.errors import EprmapError
from mapper.core.mixed_batch import MixedBatch
from mapper.input.reads import Chunk
from mapper.input.verbatim import Verbatim
from mapper.output.records import Encoder
from mapper.output.tally import Tally
from mapper.output.unmapped import UnmappedFile
from mapper.pipeline.feed import Feed
from mapper.pipeline.ordering import Aside, Block, CancelledError, OrderedWriter

STAGES = ("read", "parse", "align", "encode", "deflate", "write")
PATIENCE = 0.3  # seconds to wait, after a failure, for threads that a pipe may hold for ever
BEFORE_ALL_CHUNKS = -1


class Worker:
    def __init__(
        self,
        feed: Feed,
        writer: OrderedWriter,
        aligner: Aligner,
        encoder: Encoder,
        pack: Callable[[Block], Block],
        unmapped: Sequence[UnmappedFile] = (),
    ):
        self.feed = feed
        self.writer = writer
        self.aligner = aligner
        self.encoder = encoder
        self.pack = pack
        self.unmapped = unmapped
        self.tally = Tally()
        self.seconds = dict.fromkeys(STAGES, 0.0)
        self.clock = 0.0
        self.chunk = 0
        self.finished = False

    def charge(self, stage: str) -> None:
        """Book this thread's CPU time since the last call."""
        earlier, self.clock = self.clock, time.thread_time()
        self.seconds[stage] += self.clock - earlier

    def run(self) -> None:
        self.clock = time.thread_time()
        try:
            while (work := self.next_chunk()) is not None:
                self.map_chunk(work)
        except CancelledError:
            pass
        except Exception as error:
            self.writer.fail(self.chunk, error)
        finally:
            with self.writer.outcome:
                self.finished = True
                self.writer.outcome.notify_all()

    def next_chunk(self) -> Chunk | None:
        with self.feed.lock:
            self.chunk = self.feed.taken
            if self.writer.failures:
                return None
            work = self.feed.take()
        self.charge("read")
        return work

    def align(self, batch: ReadBatch) -> Iterable[Alignments]:
        if not isinstance(batch, MixedBatch):
            return self.aligner.align(batch)
        (pairs,), (singles,) = self.aligner.align(batch.pairs), self.aligner.align(batch.singles)
        return [batch.merge(pairs, singles)]

    def map_chunk(self, work: Chunk) -> None:
        batch = work.parse()
        self.charge("parse")
        for alignments in self.align(batch):
            self.charge("align")
            if work.text is not None:
                work.text.note_mapped(alignments)
            self.tally.add(batch, alignments)
            for records in self.encoder.encode(batch, alignments):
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


def run_in_threads(workers: Sequence[Worker], writer: OrderedWriter) -> None:
    threads = []
    try:
        for worker in workers:
            thread = threading.Thread(target=worker.run, name="eprmap worker", daemon=True)
            try:
                thread.start()
            except RuntimeError as error:
                raise EprmapError(f"cannot start {len(workers)} threads; ask for fewer") from error
            threads.append(thread)
        with writer.outcome:
            writer.outcome.wait_for(lambda: writer.first_failure() or all(each.finished for each in workers))
    except BaseException as error:
        writer.fail(BEFORE_ALL_CHUNKS, error)
    deadline = time.monotonic() + PATIENCE
    for thread in threads:
        thread.join(deadline - time.monotonic())


def run_workers(workers: Sequence[Worker], writer: OrderedWriter) -> None:
    """Map all of the feed, or raise the error of the earliest chunk that has one."""
    if len(workers) == 1:
        workers[0].run()
    else:
        run_in_threads(workers, writer)
    if writer.failures:
        raise writer.failures[min(writer.failures)]
