"""Workers on several threads, whose numbered chunks are written in order."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence

from mapper.core.errors import EprmapError
from mapper.core.options import MOST_THREADS
from mapper.pipeline.ordering import Block, CancelledError, OrderedWriter

HELD_PER_THREAD = 16 << 20  # bytes of output that may wait for an earlier chunk
PATIENCE = 0.3  # seconds to wait, after a failure, for threads that a pipe may hold for ever
BEFORE_ALL_CHUNKS = -1

Perform = Callable[[int], Iterable[Block]]


class BaseWorker(ABC):
    def __init__(self, writer: OrderedWriter) -> None:
        self.writer = writer
        self.chunk = 0  # the one that a failure belongs to
        self.finished = False

    @abstractmethod
    def work(self) -> None:
        """Take chunks until there are none."""

    def run(self) -> None:
        try:
            self.work()
        except CancelledError:
            pass
        except Exception as error:
            self.writer.fail(self.chunk, error)
        finally:
            with self.writer.outcome:
                self.finished = True
                self.writer.outcome.notify_all()


class TaskWorker(BaseWorker):
    def __init__(
        self, writer: OrderedWriter, tasks: Iterator[int], perform: Perform, report: Callable[[], None]
    ) -> None:
        super().__init__(writer)
        self.tasks = tasks
        self.perform = perform
        self.report = report

    def work(self) -> None:
        for task in self.tasks:
            self.chunk = task
            with self.writer.lock:
                self.writer.check_wanted(task)
            for block in self.perform(task):
                self.writer.put(task, block)
            self.writer.put(task, None)
            self.report()


def run_in_threads(workers: Sequence[BaseWorker], writer: OrderedWriter) -> None:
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


def run_workers(workers: Sequence[BaseWorker], writer: OrderedWriter) -> None:
    """Work to the end, or raise the error of the earliest chunk that has one."""
    if len(workers) == 1:
        workers[0].run()
    else:
        run_in_threads(workers, writer)
    if writer.failures:
        raise writer.failures[min(writer.failures)]


def check_threads(threads: int) -> None:
    if not 1 <= threads <= MOST_THREADS:
        raise EprmapError(f"--threads must be from 1 to {MOST_THREADS}, not {threads}")


def run_tasks(
    count: int,
    make_performer: Callable[[], Perform],
    write: Callable[[Block], None],
    threads: int,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Each thread gets a performer of its own. `progress` is told the fraction that is written."""
    writer = OrderedWriter(write, HELD_PER_THREAD * threads)
    tasks = iter(range(count))

    def report() -> None:
        if progress is not None:
            progress(writer.due / count)

    run_workers(
        [TaskWorker(writer, tasks, make_performer(), report) for _ in range(min(threads, count))], writer
    )
