"""The header of a BAM, and an unaligned one's records as text for the same parser as FASTQ."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mapper.input.bam_listing import DAMAGED_BAM, Lister
from mapper.input.sources import PIECE_SIZE, Generated, Source, SourceError, fill

_KEPT_HEADER_LINES = ("@RG\t", "@PG\t", "@CO\t")
_NUMBER_SIZE = 4  # that of the magic too


class BamHeader(NamedTuple):
    lines: list[str]  # bytes that are not UTF-8 are kept as surrogates
    names: list[str]
    lengths: list[int]


def _take(source: Source, size: int) -> bytes:
    """A damaged size takes no more memory than the file has bytes."""
    parts = []
    while size:
        parts.append(part := memoryview(bytearray(min(size, PIECE_SIZE))))
        count, failure = fill(source, part)
        if count < len(part):
            raise failure or SourceError(DAMAGED_BAM)
        size -= count
    return b"".join(parts)


def _take_number(source: Source) -> int:
    number = int.from_bytes(_take(source, _NUMBER_SIZE), "little", signed=True)
    if number < 0:
        raise SourceError(DAMAGED_BAM)
    return number


def _take_text(source: Source) -> str:
    return _take(source, _take_number(source)).partition(b"\0")[0].decode(errors="surrogateescape")


def read_header(source: Source) -> BamHeader:
    """Leaves the source at the first record."""
    _take(source, _NUMBER_SIZE)
    header = BamHeader([line for line in re.split("[\r\n]", _take_text(source)) if line], [], [])
    for _ in range(_take_number(source)):
        header.names.append(_take_text(source))
        header.lengths.append(_take_number(source))
        if not header.names[-1]:
            raise SourceError(DAMAGED_BAM)
    return header


class UnalignedBam:
    """`content` has the chunker's "listed" layout. The other fields are set once any of it has been read."""

    def __init__(self, source: Source) -> None:
        self.header_lines: list[str] = []
        self._lister = Lister()
        self.content = Generated(self._pieces(source))

    @property
    def paired(self) -> bool:
        return self._lister.paired

    def _pieces(self, source: Source) -> Iterator[memoryview]:
        self.header_lines += (
            line for line in read_header(source).lines if line.startswith(_KEPT_HEADER_LINES)
        )
        buffer = memoryview(bytearray(PIECE_SIZE))
        size = None
        while size != 0:
            size = source.readinto(buffer)
            yield self._lister.list_piece(buffer[:size])  # the records before a fault give it its number
            if self._lister.failure:
                raise SourceError(self._lister.failure)
