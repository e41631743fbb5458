"""Where UMIs and cell barcodes come from, and their files, which are read in step with the reads."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mapper.core.batch import ReadBatch
from mapper.core.errors import EprmapError
from mapper.input.chunker import Block, Chunker
from mapper.input.pairing import Pairing
from mapper.input.parser import Parser
from mapper.input.qualities import QualityEncoding

NAME, FILE = "name", "file"
TAG = re.compile("[A-Za-z][A-Za-z0-9]")


def is_tag(source: str | None) -> bool:
    return source is not None and TAG.fullmatch(source) is not None


def is_file(source: str | None) -> bool:
    return source not in (None, NAME) and not is_tag(source)


class BarcodeSources(NamedTuple):
    """For one lane. Each is `name`, a tag, a file or None."""

    umi: str | None = None
    cell: str | None = None

    @property
    def files(self) -> list[str]:
        return [source for source in self if source is not None and is_file(source)]


class BarcodeFile:
    """One record for each read or pair, all as long as the first."""

    def __init__(self, chunker: Chunker, label: str, encoding: QualityEncoding) -> None:
        self.chunker, self.label = chunker, label
        self.parser = Parser([QualityEncoding(encoding.conversion)], Pairing.NONE, None)
        self.length = chunker.length(0) if chunker.gather(1) else 0
        self.taken = 0

    def gather(self, wanted: int, next_read: Callable[[], str]) -> int:
        count = self.chunker.gather(wanted)
        if count == 0:
            cause = f"is missing: the file ends before the read {next_read()}"
            raise self.chunker.failure or EprmapError(f"{self.label}: record {self.taken + 1}: {cause}")
        return count

    def check_ended(self, reads: str) -> None:
        if self.chunker.gather(1):
            raise EprmapError(f"{self.label}: record {self.taken + 1}: has no read: {reads} ends before it")
        if self.chunker.failure:
            raise self.chunker.failure

    def take(self, count: int) -> Block:
        self.taken += count
        return self.chunker.take(count)

    def parse(self, block: Block, reads: ReadBatch) -> ReadBatch:
        from mapper.input.barcode_tags import first_misfit

        records = self.parser.parse([block])
        if misfit := first_misfit(reads, records, self.length):
            raise EprmapError(f"{block.place_of(misfit[0])}: {misfit[1]}")
        return records


class Barcodes:
    """Those of one input."""

    def __init__(
        self, sources: BarcodeSources, files: Sequence[BarcodeFile], keeps_tags: bool, label: str
    ) -> None:
        from mapper.input.barcode_tags import BarcodeTagger  # other runs need not load it

        umi, cell = (FILE if is_file(source) else source for source in sources)
        self.tagger = BarcodeTagger(umi, cell, keeps_tags, label)
        self.files = files
        self.roles = [role for role, kind in (("umis", umi), ("cells", cell)) if kind == FILE]

    def take(self, count: int) -> Callable[[ReadBatch], None]:
        """What will tag the next so many reads or pairs."""
        return partial(self.tag, [file.take(count) for file in self.files])

    def tag(self, blocks: list[Block], reads: ReadBatch) -> None:
        records = [file.parse(block, reads) for file, block in zip(self.files, blocks, strict=True)]
        self.tagger.tag(reads, **dict(zip(self.roles, records, strict=True)))
