from array import array
from collections.abc import Callable

from mapper.core.batch import Alignments, ReadBatch

_Allocate = Callable[[int], memoryview]

class FragmentCollector:
    def __init__(self, lengths: array[int], by_cell: bool) -> None: ...
    def from_alignments(
        self, batch: ReadBatch, alignments: Alignments, allocate: _Allocate
    ) -> memoryview: ...
    def from_records(self, records: bytes | memoryview, allocate: _Allocate) -> memoryview: ...
