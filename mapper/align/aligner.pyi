from collections.abc import Iterator

from mapper.align.options import AlignOptions
from mapper.align.pairs.insert_model import InsertModel
from mapper.core.batch import Alignments, ReadBatch
from mapper.index.stored import StoredIndex

class Aligner:
    def __init__(
        self, index: StoredIndex, options: AlignOptions, inserts: InsertModel | None = None
    ) -> None: ...
    def align(self, batch: ReadBatch) -> Iterator[Alignments]: ...
    def sample_fragments(self, batch: ReadBatch) -> bytes: ...
