from typing import Any

from numpy.typing import NDArray

from mapper.index.dictionary import RankDictionary
from mapper.index.stored import StoredIndex

_State = tuple[int, int, int]
_Array = NDArray[Any]

LANES: int

def find_intervals(
    index: StoredIndex, symbols: bytes, offsets: _Array, intervals: _Array, from_middle: bool, lanes: int
) -> None: ...
def sift_matches(
    index: StoredIndex, intervals: _Array, lengths: _Array, counts: _Array, matches: _Array | None
) -> None: ...
def extend_cursor(index: StoredIndex, state: _State, side: int, symbols: bytes) -> _State: ...
def child_cursors(index: StoredIndex, state: _State, side: int) -> list[_State]: ...
def kmer_rows(index: StoredIndex, code: int) -> range: ...
def text_codes(index: StoredIndex, start: int, length: int) -> bytes: ...
def count_ranks(
    dictionary: RankDictionary, symbols: _Array, ends: _Array, or_smaller: bool, counts: _Array
) -> None: ...
