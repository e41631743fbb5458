"""References and pattern files: FASTA, parsed by pyfastx once a survey has found it whole and sound.

Left alone, pyfastx ends quietly at truncated gzip or at a line that begins with `+`, and knows neither
pipes, bzip2, xz, zstd, UTF-16 nor CR line ends. What it cannot read reaches it as a temporary copy.
"""

import codecs
import os
import re
import string
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from mapper.errors import EprmapError
from mapper.formats.header import BARRED_FROM_NAMES, CONTIG_LIMIT
from mapper.formats.sources import SourceError, pieces_of
from mapper.formats.streams import InputPath, InputStream, open_streams, quoted

HEADER_LIMIT = 1 << 20
NAME_LIMIT = 1_000

_WHITESPACE = string.whitespace.encode()
_LETTERS = (string.ascii_letters + "*.-").encode()
_LONE_CR = re.compile(rb"\r[^\r\n]")


def read_reference(path: InputPath, *, sam_names: bool = True) -> Iterator[tuple[str, bytes]]:
    """Each contig's name and upper-case letters. The whole file is checked before the first is given.

    `sam_names` holds names and lengths to what SAM allows.
    """
    return _read_fasta(path, lambda label: _Survey(label, unique_names=True, for_sam=sam_names))


def read_patterns(path: InputPath) -> Iterator[tuple[str, bytes]]:
    """Like `read_reference`, but names may repeat and the file may be empty."""
    return _read_fasta(path, lambda label: _Survey(label, unique_names=False, for_sam=False))


class _Survey:
    """Checks FASTA a piece at a time, and keeps each record's name and length."""

    def __init__(self, label: str, *, unique_names: bool, for_sam: bool) -> None:
        self.label = label
        self.names: list[str] = []
        self.lengths: list[int] = []
        self.needs_copy = False  # pyfastx would misread the file as it is
        self._record_of_name: dict[str, int] | None = {} if unique_names else None
        self._for_sam = for_sam
        self._header: bytes | None = None  # the part seen so far of an unfinished header
        self._last_byte = b"\n"

    def run(self, stream: InputStream, copy: IO[bytes] | None) -> None:
        try:
            for piece in pieces_of(stream.content):
                if b"\r" in piece or self._last_byte == b"\r":
                    self.needs_copy |= bool(_LONE_CR.search(self._last_byte + piece))
                lines = piece.replace(b"\r", b"\n")
                if not lines.isascii():  # files that were joined may each have a byte-order mark
                    lines = lines.replace(codecs.BOM_UTF8 + b">", b"\n>")
                    self.needs_copy |= len(lines) != len(piece)
                self._take(lines)
                self._last_byte = piece[-1:]
                if copy:
                    copy.write(lines)
        except SourceError as failure:
            raise self._error(str(failure)) from None
        self._take(b"\n")
        self._end_record()
        if not self.names and self._record_of_name is not None:
            raise EprmapError(f"{self.label}: holds no sequences")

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


def _read_fasta(path: InputPath, new_survey: Callable[[str], _Survey]) -> Iterator[tuple[str, bytes]]:
    with ExitStack() as cleanup:
        (stream,) = cleanup.enter_context(open_streams([path]))
        if stream.kind not in ("FASTA", "empty"):
            raise stream.wrong_kind("FASTA")
        if stream.file.can_rewind and stream.is_verbatim:
            survey = new_survey(stream.label)
            survey.run(stream, copy=None)
            if not survey.needs_copy:
                yield from _parse(stream.file.source.fileno(), survey)
                return
            (stream,) = cleanup.enter_context(open_streams([path]))
        survey = new_survey(stream.label)
        yield from _parse(cleanup.enter_context(_surveyed_copy(stream, survey)), survey)


@contextmanager
def _surveyed_copy(stream: InputStream, survey: _Survey) -> Iterator[int]:
    """The descriptor of a plain copy that has no name, so that not even SIGKILL leaves it behind."""
    try:
        with tempfile.TemporaryFile() as copy:
            survey.run(stream, copy)
            copy.flush()
            yield copy.fileno()
    except OSError as error:
        cause = f"cannot make a temporary copy: {error.strerror}; set TMPDIR to a folder with room"
        raise EprmapError(f"{stream.label}: {cause}") from None


def _parse(descriptor: int, survey: _Survey) -> Iterator[tuple[str, bytes]]:
    import pyfastx  # type: ignore[import-not-found]

    if not survey.names:
        return
    os.lseek(descriptor, 0, os.SEEK_SET)
    records = iter(pyfastx.Fastx(f"/dev/fd/{descriptor}", format="fasta", uppercase=True))
    for number, (name, length) in enumerate(zip(survey.names, survey.lengths, strict=True), 1):
        letters = next(records, ("", ""))[1].encode()
        if len(letters) != length:
            letters = letters.translate(None, _WHITESPACE)
        if len(letters) != length:
            cause = "reads differently the second time; was the file changed, or is its gzip data padded?"
            raise EprmapError(f"{survey.label}: record {number} ({name}): {cause}")
        yield name, letters
