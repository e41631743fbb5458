"""The EPR dictionary by itself."""

from operator import index as as_integer
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapper.core.errors import EprmapError
from mapper.index.alphabet import MAX_SYMBOLS
from mapper.index.dictionary import NO_SENTINEL, SYMBOL_PADDING, RankDictionary, dictionary_size
from mapper.index.pages import allocate
from mapper.index.queries import count_ranks

Counts = NDArray[np.int64]


class EPRDictionary:
    """Counts symbols in any prefix of a sequence, in constant time."""

    def __init__(self, symbols: ArrayLike | bytes, symbol_count: int) -> None:
        """`symbols` are whole numbers below `symbol_count`, which is from 2 to 32."""
        symbol_count = as_integer(symbol_count)
        if not 2 <= symbol_count <= MAX_SYMBOLS:
            raise EprmapError(f"symbol_count must be from 2 to {MAX_SYMBOLS}, not {symbol_count}")
        values = np.frombuffer(symbols, np.uint8) if isinstance(symbols, bytes) else symbols
        values = _checked(values, symbol_count - 1, "a symbol")
        if values.ndim != 1:
            raise EprmapError("the symbols must be a flat sequence")
        padded = np.zeros(len(values) + SYMBOL_PADDING, np.uint8)
        # Clipping keeps the copy valid even if another thread changes the caller's array meanwhile.
        padded[: len(values)] = values
        np.minimum(padded, symbol_count - 1, out=padded)
        storage = allocate(dictionary_size(symbol_count, len(values)))
        self._ranks = RankDictionary(symbol_count, len(values), storage)
        self._ranks.fill(padded.data, len(values), NO_SENTINEL)

    def __len__(self) -> int:
        return self._ranks.rows

    @property
    def symbol_count(self) -> int:
        return self._ranks.symbol_count

    @property
    def nbytes(self) -> int:
        return len(self._ranks.storage)

    @overload
    def occ(self, symbol: int, end: int) -> int: ...
    @overload
    def occ(self, symbol: ArrayLike, end: ArrayLike) -> Counts: ...
    def occ(self, symbol: ArrayLike, end: ArrayLike) -> int | Counts:
        """How many of symbols[:end] equal `symbol`. Arrays are broadcast, and give an array."""
        return self._count(symbol, end, or_smaller=False)

    @overload
    def prefix_occ(self, symbol: int, end: int) -> int: ...
    @overload
    def prefix_occ(self, symbol: ArrayLike, end: ArrayLike) -> Counts: ...
    def prefix_occ(self, symbol: ArrayLike, end: ArrayLike) -> int | Counts:
        """How many of symbols[:end] are at most `symbol`. Arrays are broadcast, and give an array."""
        return self._count(symbol, end, or_smaller=True)

    def _count(self, symbol: ArrayLike, end: ArrayLike, or_smaller: bool) -> int | Counts:
        symbols, ends = np.broadcast_arrays(
            _checked(symbol, self.symbol_count - 1, "a symbol"), _checked(end, len(self), "an end")
        )
        counts = np.zeros(symbols.size, np.int64)
        count_ranks(self._ranks, _flat(symbols), _flat(ends), or_smaller, counts)
        return counts.reshape(symbols.shape) if symbols.ndim else int(counts[0])


def _checked(numbers: ArrayLike, largest: int, what: str) -> NDArray[np.integer]:
    array = np.asarray(numbers)
    if array.size and (array.dtype.kind not in "biu" or array.min() < 0 or int(array.max()) > largest):
        raise EprmapError(f"{what} must be a whole number from 0 to {largest}")
    return array


def _flat(numbers: NDArray[np.integer]) -> NDArray[np.uint64]:
    return np.ascontiguousarray(numbers, np.uint64).ravel()
