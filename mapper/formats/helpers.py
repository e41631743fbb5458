"""Generators that run ahead in threads of their own, and are read by turns."""

import itertools
import queue
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Generic, TypeVar

Item = TypeVar("Item")


class _Helper(Generic[Item]):
    """Makes an item whenever the last has been taken."""

    def __init__(self, items: Generator[Item, None, None]) -> None:
        self.made: queue.SimpleQueue[Item | Exception | None] = queue.SimpleQueue()  # None ends them
        self.wanted: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._serve, args=(items,), name="helper", daemon=True)

    def _serve(self, items: Generator[Item, None, None]) -> None:
        try:
            with closing(items):
                for item in items:
                    self.made.put(item)
                    if not self.wanted.get():
                        break
        except Exception as error:
            self.made.put(error)
        self.made.put(None)


def by_turns(generators: Sequence[Generator[Item, None, None]], cleanup: ExitStack) -> Iterator[Item]:
    """An item of each in turn, until one ends; none if the threads cannot be had.

    A generator may wait for the items that are due before its own.
    """
    helpers = [_Helper(generator) for generator in generators]
    cleanup.callback(_stop, helpers)
    try:
        for helper in helpers:
            helper.thread.start()
    except RuntimeError:
        return
    for helper in itertools.cycle(helpers):
        item = helper.made.get()
        if item is None:
            return
        if isinstance(item, Exception):
            raise item
        helper.wanted.put(True)
        yield item


def _stop(helpers: list[_Helper[Item]]) -> None:
    for helper in helpers:
        helper.wanted.put(False)
    for helper in helpers:
        if helper.thread.is_alive():
            helper.thread.join()
