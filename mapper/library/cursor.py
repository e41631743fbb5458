"""A pattern that grows to either side in a bidirectional index."""

import numpy as np

from mapper.index.file import check_unchanged
from mapper.index.queries import extend_cursor
from mapper.index.stored import StoredIndex
from mapper.library.exact import (
    Lengths,
    Letters,
    Rows,
    as_bytes,
    count_matches,
    encode,
    locate_matches,
    named_places,
)

LEFT, RIGHT = 0, 1


class Cursor:
    """The occurrences of a pattern. Made by `BidirectionalIndex.cursor`; extending it gives a new one."""

    __slots__ = ("_index", "_length", "_state")

    def __init__(self, index: StoredIndex, state: tuple[int, int, int], length: int) -> None:
        self._index = index
        self._state = state
        self._length = length

    def __bool__(self) -> bool:
        """Whether the pattern occurs. It stops at the first true match, where `count` may check them all."""
        start, end = self._bounds()
        step = 1
        while start < end:
            if count_matches(self._index, *self._rows(start, min(start + step, end)))[0]:
                return True
            start += step
            step *= 2
        return False

    @property
    def length(self) -> int:
        """The number of letters in the pattern."""
        return self._length

    def extend_left(self, letters: Letters) -> "Cursor":
        """The cursor of letters + pattern, in constant time for each letter."""
        return self._extend(LEFT, as_bytes(letters)[::-1])

    def extend_right(self, letters: Letters) -> "Cursor":
        """The cursor of pattern + letters, in constant time for each letter."""
        return self._extend(RIGHT, as_bytes(letters))

    def count(self) -> int:
        start, end = self._bounds()
        return int(count_matches(self._index, *self._rows(start, end))[0]) if self._length else end - start

    def locate(self) -> list[tuple[str, int]]:
        """Each occurrence's sequence and start, in the order of the text."""
        return named_places(self._index, locate_matches(self._index, *self._rows(*self._bounds())))

    def _extend(self, side: int, letters: bytes) -> "Cursor":
        check_unchanged(self._index)
        state = extend_cursor(self._index, self._state, side, encode(letters, self._index.alphabet))
        return Cursor(self._index, state, self._length + len(letters))

    def _bounds(self) -> tuple[int, int]:
        check_unchanged(self._index)
        start, _, size = self._state
        return max(start, 1), start + size  # row 0 is the end of the text, which is no position

    def _rows(self, start: int, end: int) -> tuple[Rows, Lengths]:
        return np.array([[start, end - start]], np.uint64), np.array([self._length], np.uint64)
