from collections.abc import Iterable, Sequence

from mapper.core.batch import ReadBatch
from mapper.input.chunker import Block
from mapper.input.pairing import Pairing
from mapper.input.qualities import QualityEncoding

class Parser:
    def __init__(
        self, encodings: Iterable[QualityEncoding], pairing: Pairing, barred_tags: Iterable[str] | None
    ) -> None: ...
    def parse(self, blocks: Sequence[Block]) -> ReadBatch: ...

def unpack(batch: ReadBatch) -> list[tuple[str, str, str | None, str, bool]]: ...
