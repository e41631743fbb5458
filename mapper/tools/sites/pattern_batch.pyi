from collections.abc import Iterator

from mapper.index.stored import StoredIndex

PADDING: bytes

class PatternSearch:
    def __init__(self, stored: StoredIndex, allows_gaps: bool) -> None: ...
    def search(
        self, patterns: list[tuple[bytes, ...]], max_errors: int, first_number: int
    ) -> Iterator[bytes]: ...
