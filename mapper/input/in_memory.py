"""Reads that a program holds, as a stream for the same parser as files."""

from collections.abc import Iterable

from mapper.input.memory_listing import list_reads
from mapper.input.sources import Generated
from mapper.input.streams import InputStream

Letters = str | bytes
GivenRead = Letters | tuple[Letters, Letters] | tuple[Letters, Letters, Letters | None]


class MemoryStream(InputStream):
    def __init__(self, reads: Iterable[GivenRead], label: str) -> None:
        self.label, self.kind = label, "listed"
        self.content = Generated(list_reads(iter(reads)))

    def fraction_done(self) -> None:
        return None
