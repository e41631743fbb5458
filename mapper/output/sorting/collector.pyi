from array import array
from collections.abc import Callable

def last_template(records: bytes | memoryview) -> int: ...

class Collector:
    def __init__(
        self, contig_count: int, libraries: dict[bytes, int] | None = None, counts: array[int] | None = None
    ) -> None: ...
    def frame_of(self, records: bytes | memoryview, allocate: Callable[[int], memoryview]) -> memoryview: ...
