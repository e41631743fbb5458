from collections.abc import Iterable, Iterator

from mapper.index.stored import StoredIndex
from mapper.reference.extras import Sequence

LONGEST_PROVED: int

class Junctions:
    def __init__(self, stored: StoredIndex, listed: Iterable[tuple[int, int, int, int]]) -> None: ...
    def __len__(self) -> int: ...
    def flanks(self, flank: int) -> Iterator[Sequence]: ...
