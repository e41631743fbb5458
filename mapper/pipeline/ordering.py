"""Blocks from many threads, written in the order of their chunks."""

import threading
from collections import defaultdict, deque
from collections.abc import Callable

Block = bytes | memoryview


class Aside(bytes):
    """A block that keeps its turn among the others, but goes to another file."""

    write: Callable[[Block], None]


class CancelledError(Exception):
    """The run has failed elsewhere, and this work is no longer wanted."""


class OrderedWriter:
    """Chunks are numbered from 0. The thread that brings the next block due writes it, and any behind it.

    So no thread waits for its turn and none exists only to write. A thread does wait once more than
    `limit` bytes are held, until there is room or its own blocks are out: that bounds the memory.
    """

    def __init__(self, write: Callable[[Block], None], limit: int) -> None:
        self.write = write
        self.limit = limit
        self.lock = threading.Lock()
        self.room = threading.Condition(self.lock)
        self.outcome = threading.Condition(self.lock)  # told when `first_failure` may have changed
        self.waiting: defaultdict[int, deque[Block | None]] = defaultdict(deque)  # None ends a chunk
        self.held = 0
        self.due = 0
        self.writing = False
        self.failures: dict[int, BaseException] = {}

    def put(self, chunk: int, block: Block | None) -> None:
        """Add a block to a chunk, or end the chunk with None."""
        with self.lock:
            self.check_wanted(chunk)
            self.waiting[chunk].append(block)
            self.held += len(block or b"")
            if not self.writing:
                self.write_due()
            while self.held > self.limit and self.waiting.get(chunk):
                self.check_wanted(chunk)
                self.room.wait()

    def check_wanted(self, chunk: int) -> None:
        if self.failures and chunk >= min(self.failures):
            raise CancelledError

    def write_due(self) -> None:
        self.writing = True
        while (blocks := self.waiting.get(self.due)) and not self.first_failure():
            block = blocks.popleft()
            if block is None:
                del self.waiting[self.due]
                self.due += 1
            else:
                self.write_unlocked(block)
                self.held -= len(block)
            self.wake()
        self.writing = False

    def wake(self) -> None:
        self.room.notify_all()
        if self.failures:
            self.outcome.notify_all()

    def write_unlocked(self, block: Block) -> None:
        failure = None
        self.lock.release()
        try:
            (block.write if isinstance(block, Aside) else self.write)(block)
        except Exception as error:
            failure = error
        finally:
            self.lock.acquire()
        if failure is not None:
            self.failures[self.due] = failure

    def fail(self, chunk: int, error: BaseException) -> None:
        """Cancel this chunk and all later ones."""
        with self.lock:
            self.failures.setdefault(chunk, error)
            self.wake()

    def first_failure(self) -> BaseException | None:
        """Known once all chunks before it are out, so that the error does not depend on the threads."""
        if self.failures and min(self.failures) <= self.due:
            return self.failures[min(self.failures)]
        return None
