"""The ways to use threads: a pool for a list of jobs, an iterator that runs ahead, and both for a stream.

The threads are daemons, which an executor's are not: neither a stalled pipe nor a long sort may keep an
interrupted process alive.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # for work before a run, more would not pay
ITEMS_PER_THREAD = 16  # of a stream at a time: enough to pay for starting it
WATCH_SECONDS = 0.1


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

    helpers = []
    with suppress(RuntimeError):  # fewer threads will do
        for _ in range(min(threads, len(items), MOST_THREADS) - (watch is None)):
            helper = threading.Thread(target=work, daemon=True)
            helper.start()
            helpers.append(helper)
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


class RunAhead(Generic[Item]):
    """The items of an iterator, made in a thread of their own, at most `depth` before they are taken."""

    def __init__(self, items: Iterator[Item], depth: int) -> None:
        self.seconds = 0.0  # of the thread's CPU time
        self._made: queue.SimpleQueue[Item | Exception] = queue.SimpleQueue()
        self._room = threading.Semaphore(depth)
        self._ending: Exception | None = None
        threading.Thread(target=self._make, args=(items,), name="run-ahead", daemon=True).start()

    def _make(self, items: Iterator[Item]) -> None:
        try:
            while self._room.acquire() and self._ending is None:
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
        self._room.release()
        return item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Whoever still reads gets an error, never what looks like the end."""
        self._ending = ValueError("the input has been closed")
        self._made.put(self._ending)
        self._room.release()


def map_stream(function: Callable[[Item], Result], items: Iterator[Item], threads: int) -> Iterator[Result]:
    """The results in order. With several threads, the next items are made meanwhile."""
    if threads == 1:
        yield from map(function, items)
        return
    count = ITEMS_PER_THREAD * min(threads, MOST_THREADS)
    with RunAhead(items, count) as ahead:
        while batch := list(islice(ahead, count)):
            yield from map_in_threads(function, batch, threads)
