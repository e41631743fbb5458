"""Short work before a run, shared among its threads. An executor would cost more to import than it saves."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # for so little work, more would not pay


def map_in_threads(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """The calling thread takes part. Of several failures, that of the earliest item is raised."""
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
        for _ in range(min(threads, len(items), MOST_THREADS) - 1):
            helper = threading.Thread(target=work, daemon=True)
            helper.start()
            helpers.append(helper)
    work()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[min(failures)]
    return [results[number] for number in range(len(items))]
