from collections.abc import Iterable, Sequence

from mapper.align.batch import ReadBatch
from mapper.formats.cutter import Block
from mapper.formats.qualities import QualityEncoding

class Parser:
    def __init__(
        self, encodings: Iterable[QualityEncoding], paired: bool, barred_tags: Iterable[str] | None
    ) -> None: ...
    def parse(self, blocks: Sequence[Block]) -> ReadBatch: ...

def unpack(batch: ReadBatch) -> list[tuple[str, str, str | None, str, bool]]: ...
