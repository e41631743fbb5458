from collections.abc import Iterator

from mapper.core.batch import Alignments, ReadBatch
from mapper.index.stored import StoredIndex
from mapper.output.options import RecordStyle

class Encoder:
    def __init__(
        self,
        index: StoredIndex,
        binary: bool,
        read_group: str | None = None,
        growth: int = 1,
        style: RecordStyle = ...,
    ) -> None: ...
    def encode(self, batch: ReadBatch, alignments: Alignments) -> Iterator[memoryview]: ...
