from collections.abc import Iterator, Sequence

from mapper.index.stored import StoredIndex
from mapper.tools.sites.rules import Layout
from mapper.tools.sites.walks import Walk

class Plan:
    def __init__(self, layout: Layout, walks: Sequence[Walk]) -> None: ...

class SiteSearch:
    def __init__(self, stored: StoredIndex, allows_gaps: bool, plus_step: int) -> None: ...
    def search(
        self, patterns: list[tuple[Plan, tuple[bytes, ...]]], first_number: int
    ) -> Iterator[bytes]: ...
