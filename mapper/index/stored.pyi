from mapper.index.alphabet import Alphabet
from mapper.index.layout import Header

class StoredIndex:
    path: str
    header: Header
    alphabet: Alphabet
    sections: dict[str, memoryview]
    names: list[str]
    lengths: list[int]
    def __init__(
        self, path: str, header: Header, alphabet: Alphabet, sections: dict[str, memoryview]
    ) -> None: ...
    @property
    def bidirectional(self) -> bool: ...
    @property
    def checksums(self) -> list[str]: ...
    @property
    def marks(self) -> bytes: ...
    @property
    def ambiguous_count(self) -> int: ...
    def sequence(self, contig: int, start: int, stop: int) -> bytes: ...
