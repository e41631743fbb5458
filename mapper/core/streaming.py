"""Threads for a stream of jobs that is too long to hold."""

from collections.abc import Callable, Iterator
from itertools import islice

from mapper.core.threads import MOST_THREADS, Item, Result, RunAhead, map_in_threads

ITEMS_PER_THREAD = 16  # at a time: enough to pay for starting it


def map_stream(function: Callable[[Item], Result], items: Iterator[Item], threads: int) -> Iterator[Result]:
    """The results in order. With several threads, the next items are made meanwhile."""
    if threads == 1:
        yield from map(function, items)
        return
    count = ITEMS_PER_THREAD * min(threads, MOST_THREADS)
    with RunAhead(items, count) as ahead:
        while batch := list(islice(ahead, count)):
            yield from map_in_threads(function, batch, threads)
