from collections.abc import Iterator

from mapper.core.batch import Alignments, ReadBatch
from mapper.core.options import Options
from mapper.index.stored import StoredIndex

class Encoder:
    def __init__(
        self,
        index: StoredIndex,
        options: Options,
        binary: bool,
        read_group: str | None = None,
        growth: int = 1,
    ) -> None: ...
    def encode(self, batch: ReadBatch, alignments: Alignments) -> Iterator[memoryview]: ...
