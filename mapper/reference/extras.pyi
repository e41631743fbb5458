from collections.abc import Iterable, Iterator

from mapper.index.stored import StoredIndex

Pieces = Iterable[tuple[int, int]]
Sequence = tuple[Pieces, Pieces, int]

def around_origins(stored: StoredIndex, flank: int, overlap: int | None = None) -> Iterator[Sequence]: ...
