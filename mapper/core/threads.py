"""The ways to use threads: for a list of jobs, for an iterator that runs ahead, and for streams of tasks.

The threads are daemons, which an executor's are not: neither a stalled pipe nor a long sort may keep an
interrupted process alive.
"""

import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # for work before a run, more would not pay
MANY_THREADS = 16  # from here on, a run spends memory to make its serial work less
AHEAD_PER_THREAD = 2  # tasks of a stream, so that a slow one does not leave the others idle
WATCH_SECONDS = 0.1


def start_threads(work: Callable[[], None], count: int) -> list[threading.Thread]:
    helpers = []
    with suppress(RuntimeError):  # fewer threads will do
        for _ in range(count):
            helper = threading.Thread(target=work, daemon=True)
            helper.start()
            helpers.append(helper)
    return helpers


def map_in_threads(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    threads: int,
    watch: Callable[[], None] | None = None,
) -> list[Result]:
    """Of several failures, that of the earliest item is raised.

    The calling thread takes part, unless it has `watch` to call now and then; it is then free to be
    interrupted during a long call into compiled code.
    """
    numbers = iter(range(len(items)))
    results: dict[int, Result] = {}
    failures: dict[int, Exception] = {}

    def work() -> None:
        for number in numbers:
            try:
                results[number] = function(items[number])
            except Exception as error:
                failures[number] = error
                return

    helpers = start_threads(work, min(threads, len(items), MOST_THREADS) - (watch is None))
    if watch is None or not helpers:
        work()
    for helper in helpers:
        while watch and helper.is_alive():
            watch()
            helper.join(WATCH_SECONDS)
        helper.join()
    if failures:
        raise failures[min(failures)]
    return [results[number] for number in range(len(items))]


def tokens(count: int) -> queue.SimpleQueue[bool]:
    """A semaphore. That of `threading` is written in Python, and holds the GIL many times as long."""
    semaphore: queue.SimpleQueue[bool] = queue.SimpleQueue()
    for _ in range(count):
        semaphore.put(True)
    return semaphore


class RunAhead(Generic[Item]):
    """The items of an iterator, made in a thread of their own, at most `depth` before they are taken."""

    def __init__(self, items: Iterator[Item], depth: int) -> None:
        self.seconds = 0.0  # of the thread's CPU time
        self._made: queue.SimpleQueue[Item | Exception] = queue.SimpleQueue()
        self._room = tokens(depth)
        self._ending: Exception | None = None
        threading.Thread(target=self._make, args=(items,), name="run-ahead", daemon=True).start()

    def _make(self, items: Iterator[Item]) -> None:
        try:
            while self._room.get() and self._ending is None:
                item = next(items)
                self.seconds = time.thread_time()
                self._made.put(item)
        except Exception as ending:  # StopIteration too
            self._made.put(ending)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        item = self._ending or self._made.get()
        if isinstance(item, Exception):
            self._ending = item
            raise item
        self._room.put(True)
        return item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Whoever still reads gets an error, never what looks like the end."""
        self._ending = ValueError("the input has been closed")
        self._made.put(self._ending)
        self._room.put(True)


class Pool:
    """Threads for streams of short tasks, started at the first. Several streams may share them."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._helpers: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._closed = False

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results in order, made a few ahead. The caller's thread takes the items."""
        if self.threads == 1:
            yield from map(function, items)
            return
        pending: deque[queue.SimpleQueue[Result | Exception]] = deque()
        for item in items:
            pending.append(self._submit(function, item))
            if len(pending) > AHEAD_PER_THREAD * self.threads:
                yield outcome_of(pending.popleft())
        while pending:
            yield outcome_of(pending.popleft())

    def _submit(
        self, function: Callable[[Item], Result], item: Item
    ) -> queue.SimpleQueue[Result | Exception]:
        outcome: queue.SimpleQueue[Result | Exception] = queue.SimpleQueue()

        def task() -> None:
            try:
                outcome.put(ValueError("the pool has been closed") if self._closed else function(item))
            except Exception as error:
                outcome.put(error)

        with self._lock:
            if not self._helpers and not self._closed:
                self._helpers = start_threads(self._work, self.threads)
            if self._helpers:
                self._tasks.put(task)
            else:
                task()
        return outcome

    def _work(self) -> None:
        while task := self._tasks.get():
            task()
            del task  # and what it holds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Wait for the tasks that have begun, as their files are closed next."""
        with self._lock:
            self._closed, helpers, self._helpers = True, self._helpers, []
        for _ in helpers:
            self._tasks.put(None)
        for helper in helpers:
            if not sys.is_finalizing() and helper is not threading.current_thread():  # as in a dropped stream
                helper.join()


def map_stream(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    with Pool(threads) as pool:
        yield from pool.map(function, items)


def outcome_of(task: queue.SimpleQueue[Result | Exception]) -> Result:
    outcome = task.get()
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
