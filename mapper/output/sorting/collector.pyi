from array import array
from collections.abc import Callable

from mapper.core.options import Options

def last_template(records: bytes | memoryview) -> int: ...

class Collector:
    def __init__(
        self,
        contig_count: int,
        libraries: dict[bytes, int] | None = None,
        counts: array[int] | None = None,
        options: Options | None = None,
    ) -> None: ...
    def frame_of(self, records: bytes | memoryview, allocate: Callable[[int], memoryview]) -> memoryview: ...
