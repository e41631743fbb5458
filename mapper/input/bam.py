"""The header of a BAM, and its reads as text for the same parser as FASTQ."""

import re
from array import array
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

from mapper.core.destination import Scratch
from mapper.core.spill import Spill
from mapper.input.collator import DAMAGED_BAM, PARTS, Collator, Oddity
from mapper.input.regrouping import MOST_GROUPS, Regrouper
from mapper.input.sources import PIECE_SIZE, Generated, Source, SourceError, fill

MOST_WAITING = 8 << 20  # bytes of reads that wait in memory for their mates

_KEPT_HEADER_LINES = ("@RG\t", "@PG\t", "@CO\t")
_GROUP_ID = re.compile(r"@RG.*?\tID:([^\t]*)")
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


class _Parts:
    """Reads that wait on disk. Mates fall to the same part, by their name."""

    def __init__(self, spill: Spill) -> None:
        self._spill = spill
        self._places = [array("Q") for _ in range(PARTS)]  # flat, since a genome may leave a million

    def take_from(self, collator: Collator) -> None:
        for places, entries in zip(self._places, collator.set_aside(), strict=True):
            if entries:
                places.extend(*self._spill.put([entries]))
        self._spill.flush()

    def entries_of(self, part: int) -> Iterator[memoryview]:
        numbers = iter(self._places[part])
        for stored in zip(numbers, numbers, numbers, numbers, strict=True):
            yield from self._spill.get([stored])


class BamReads:
    """`content` has the chunker's "listed" layout, with mates side by side.

    The header lines and the regrouper are there once any of it has been read, and the warnings once all has.
    """

    def __init__(self, source: Source, label: str, open_scratch: Callable[[], Scratch]) -> None:
        self.header_lines: list[str] = []
        self.warnings: list[str] = []
        self.regrouper: Regrouper | None = None  # for an aligned file of several read groups
        self.content = Generated(self._texts(source))
        self._label = label
        self._open_scratch = open_scratch

    def _texts(self, source: Source) -> Iterator[memoryview]:
        header = read_header(source)
        self.header_lines += (line for line in header.lines if line.startswith(_KEPT_HEADER_LINES))
        collator = Collator(is_aligned=bool(header.names))
        texts = self._collate(collator, _list_file(collator, source), 0)
        groups = [found[1] for line in header.lines if (found := _GROUP_ID.match(line))]
        if header.names and 1 < len(groups) <= MOST_GROUPS:
            self.regrouper = Regrouper([name.encode(errors="surrogateescape") for name in groups])
            texts = self.regrouper.regroup(texts)
        yield from texts
        self.warnings += (f"{self._label}: {warning}" for warning in _describe_oddities(collator))

    def _collate(self, collator: Collator, texts: Iterator[memoryview], depth: int) -> Iterator[memoryview]:
        for text in texts:
            yield from _checked(collator, text)
            if collator.is_fuller_than(MOST_WAITING):
                yield from self._collate_on_disk(collator, texts, depth)
        yield from _checked(collator, collator.list_lone())

    def _collate_on_disk(
        self, collator: Collator, texts: Iterator[memoryview], depth: int
    ) -> Iterator[memoryview]:
        """After the last of the texts, each part has its turn, and is split again if need be."""
        with closing(Spill(self._open_scratch, 1)) as spill:
            parts = _Parts(spill)
            parts.take_from(collator)
            for text in texts:
                yield from _checked(collator, text)
                if collator.is_fuller_than(MOST_WAITING):
                    parts.take_from(collator)
            parts.take_from(collator)
            for part in range(PARTS):
                again = (collator.list_again(entries, depth + 1) for entries in parts.entries_of(part))
                yield from self._collate(collator, again, depth + 1)


def _list_file(collator: Collator, source: Source) -> Iterator[memoryview]:
    """The pieces are of one size, so that reads are set aside at the same places however the bytes come."""
    buffer = memoryview(bytearray(PIECE_SIZE))
    size = None
    while size != 0:
        size, failure = fill(source, buffer)
        if size or not failure:
            yield collator.list_piece(buffer[:size])
        if failure:
            failure.record = collator.records_read + 1
            raise failure


def _checked(collator: Collator, text: memoryview) -> Iterator[memoryview]:
    yield text
    if collator.failure:
        number, cause = collator.failure
        failure = SourceError(cause)
        failure.record = number
        raise failure


def _describe_oddities(collator: Collator) -> Iterator[str]:
    if collator.lone.count:
        yield f"paired reads whose mate is missing were mapped as single reads: {_listed(collator.lone)}"
    if collator.clipped.count:
        yield (
            "reads whose primary record is hard-clipped or empty were mapped without the missing bases: "
            + _listed(collator.clipped)
        )


def _listed(oddity: Oddity) -> str:
    others = oddity.count - len(oddity.names)
    return ", ".join(oddity.names) + (f" and {others:,} more" if others else "")
