"""References and pattern files: FASTA, read once, and parsed by pyfastx behind a check that it is whole.

Left alone, pyfastx ends quietly at truncated gzip or at a line that begins with `+`, and knows neither pipes,
bzip2, xz, zstd, UTF-16 nor CR line ends. So it is handed checked records, a few at a time, in a spool.
"""

import codecs
import os
import string
from collections.abc import Iterator
from typing import IO

from mapper.core.destination import open_spool
from mapper.core.errors import EprmapError, printable, quoted
from mapper.core.memory import check_room
from mapper.core.sam import BARRED_FROM_NAMES, CONTIG_LIMIT
from mapper.input.sources import SourceError, pieces_of
from mapper.input.streams import InputPath, InputStream, open_streams

HEADER_LIMIT = 1 << 20
NAME_LIMIT = 1_000

_PARSER_ROOM = 1 << 22  # for the small buffers of pyfastx
_WHITESPACE = string.whitespace.encode()
_LETTERS = (string.ascii_letters + "*.-").encode()


def read_reference(path: InputPath, *, sam_names: bool = True) -> Iterator[tuple[str, bytes]]:
    """Each contig's name and upper-case sequence. A fault may come to light after some have been given.

    `sam_names` holds names and lengths to what a SAM record can have.
    """
    with open_streams([path]) as (stream,):
        if stream.kind not in ("FASTA", "empty"):
            raise stream.wrong_kind("FASTA")
        yield from _read_fasta(stream, _Survey(stream.label, for_sam=sam_names))


def read_described(stream: InputStream, longest: int) -> Iterator[tuple[str, str, bytes]]:
    """Each pattern's name, the start of its header, and its sequence. Names may repeat.

    One of more than `longest` letters is refused before the rest of it is read.
    """
    survey = _Survey(stream.label, for_sam=False, longest_pattern=longest)
    for number, (name, letters) in enumerate(_read_fasta(stream, survey)):
        yield name, survey.headers[number], letters


class _Survey:
    """Checks FASTA a piece at a time, and keeps each record's name and length."""

    def __init__(self, label: str, *, for_sam: bool, longest_pattern: int | None = None) -> None:
        self.label = label
        self.names: list[str] = []
        self.headers: list[str] = []  # of patterns only
        self.lengths: list[int] = []
        self.matched = 0
        self._record_of_name: dict[str, int] | None = {} if longest_pattern is None else None
        self._for_sam = for_sam
        self._longest = longest_pattern
        self._header: bytes | None = None  # the part seen so far of an unfinished header
        self._last_byte = b"\n"

    def run(self, stream: InputStream) -> Iterator[bytes]:
        """Yield each piece once it is checked, with plain line ends."""
        try:
            for piece in pieces_of(stream.content):
                lines = piece.replace(b"\r", b"\n")
                if not lines.isascii():  # files that were joined may each have a byte-order mark
                    lines = lines.replace(codecs.BOM_UTF8 + b">", b"\n>")
                self._take(lines)
                self._last_byte = piece[-1:]
                yield lines
        except SourceError as failure:
            raise self._error(str(failure)) from None
        self._take(b"\n")
        self._end_record()
        if not self.names and self._record_of_name is not None:
            raise EprmapError(f"{self.label}: holds no sequences")

    def match(self, sequence: bytes) -> tuple[str, bytes]:
        """Give the next sequence that pyfastx has parsed its name."""
        name, length = self.names[self.matched], self.lengths[self.matched]
        self.matched += 1
        if len(sequence) != length:
            sequence = sequence.translate(None, _WHITESPACE)
        if len(sequence) != length:
            raise RuntimeError(f"pyfastx misread record {self.matched}")
        return name, sequence

    def _take(self, lines: bytes) -> None:
        start = 0
        while start < len(lines):
            start = (
                self._take_letters(lines, start) if self._header is None else self._take_header(lines, start)
            )

    def _take_letters(self, lines: bytes, start: int) -> int:
        stop = _find_or_end(lines, b">", start)
        letters = lines[start:stop].translate(None, _WHITESPACE)
        if letters and not self.names:
            raise EprmapError(f"{self.label}: is not FASTA: text comes before the first '>'")
        if not letters.isalpha() and (others := letters.translate(None, _LETTERS)):
            raise self._error(f"{quoted(others[:1])} is not a letter of a sequence")
        if letters:
            self.lengths[-1] += len(letters)
            if self._for_sam and self.lengths[-1] > CONTIG_LIMIT:
                raise self._error(f"is longer than the {CONTIG_LIMIT:,} bases that SAM allows; split it")
            if self._longest is not None and self.lengths[-1] > self._longest:
                raise self._error(f"is longer than the limit of {self._longest:,} letters for a pattern")
        if stop < len(lines):
            if (lines[stop - 1 : stop] if stop else self._last_byte) not in b"\r\n":
                raise self._error("'>' is in the middle of a line; were files joined without a line end?")
            self._end_record()
            self._header = b""
        return stop + 1

    def _take_header(self, lines: bytes, start: int) -> int:
        stop = _find_or_end(lines, b"\n", start)
        header = (self._header or b"") + lines[start:stop]
        if len(header) > HEADER_LIMIT:
            raise self._error(f"the header is longer than {HEADER_LIMIT:,} bytes")
        if stop < len(lines):
            self.names.append(self._checked_name(header))
            self.lengths.append(0)
            if self._longest is not None:
                self.headers.append(printable(" ".join(header[:NAME_LIMIT].decode(errors="replace").split())))
        self._header = None if stop < len(lines) else header
        return stop + 1

    def _checked_name(self, header: bytes) -> str:
        words = header.split(maxsplit=1)
        if not words:
            raise self._error("has no name")
        word = words[0]
        if len(word) > NAME_LIMIT:
            raise self._error(f"the name {quoted(word)} is longer than {NAME_LIMIT:,} bytes")
        if self._for_sam and (barred := BARRED_FROM_NAMES.search(word)):
            raise self._error(
                f"the name {quoted(word)} has {quoted(barred[0])} where SAM forbids it; rename it"
            )
        name = word.decode(errors="surrogateescape")
        if not name.isprintable():
            raise self._error(f"the name {quoted(word)} is not printable UTF-8; rename it")
        number = len(self.names) + 1
        if self._record_of_name is not None and self._record_of_name.setdefault(name, number) != number:
            raise self._error(
                f"the name {quoted(word)} is a duplicate of record {self._record_of_name[name]}"
            )
        return name

    def _end_record(self) -> None:
        if self.names and self.lengths[-1] == 0:
            raise self._error("is empty")

    def _error(self, cause: str) -> EprmapError:
        if self._header is not None or not self.names:
            return EprmapError(f"{self.label}: record {len(self.names) + 1}: {cause}")
        return EprmapError(f"{self.label}: record {len(self.names)} ({self.names[-1]}): {cause}")


def _find_or_end(text: bytes, wanted: bytes, start: int) -> int:
    place = text.find(wanted, start)
    return len(text) if place < 0 else place


def _read_fasta(stream: InputStream, survey: _Survey) -> Iterator[tuple[str, bytes]]:
    try:
        yield from map(survey.match, _parse(survey.run(stream)))
    except OSError as error:
        raise EprmapError(f"{stream.label}: cannot make a temporary copy: {error.strerror}") from None
    if survey.matched != len(survey.names):
        raise RuntimeError(f"pyfastx found {survey.matched} of {len(survey.names)} records")


def _parse(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Empty the spool whenever a piece begins another record, so that it holds about one contig."""
    with open_spool() as spool:
        for lines in pieces:
            whole = lines.rfind(b"\n>") + 1
            if whole:
                spool.write(lines[:whole])
                yield from _drain(spool)
            spool.write(lines[whole:])
        yield from _drain(spool)


def _drain(spool: IO[bytes]) -> Iterator[bytes]:
    import pyfastx  # type: ignore[import-not-found]

    check_room(2 * spool.seek(0, os.SEEK_END) + _PARSER_ROOM)  # pyfastx doubles its buffer, unchecked
    spool.seek(0)
    sequences = [
        each[1] for each in pyfastx.Fastx(f"/dev/fd/{spool.fileno()}", format="fasta", uppercase=True)
    ]
    spool.seek(0)
    spool.truncate()
    sequences.reverse()
    while sequences:
        yield sequences.pop().encode()
