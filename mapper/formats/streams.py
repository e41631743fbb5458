"""Where every input enters: opened once, decompressed, and recoded from UTF-16 or UTF-32."""

import codecs
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from mapper.errors import EprmapError
from mapper.formats.decompression import MAGIC_SIZE, compression_of, decompressed, is_bgzf
from mapper.formats.sources import (
    STANDARD_INPUT,
    FileSource,
    Generated,
    Peeked,
    ReadAhead,
    Source,
    SourceError,
    pieces_of,
)

InputPath = str | os.PathLike[str]

_HEAD_SIZE = 1 << 12
_DRAIN_AHEAD = 64  # pieces: more than the largest chunk

_WIDE_ENCODINGS = {  # by the byte-order mark or, without one, by the zero bytes of the first letters
    "utf-32-le": re.compile(rb"\xff\xfe\0\0"),
    "utf-32-be": re.compile(rb"\0\0\xfe\xff"),
    "utf-16-le": re.compile(rb"\xff\xfe|[@>\s]\0[\s!-~]\0"),
    "utf-16-be": re.compile(rb"\xfe\xff|\0[@>\s]\0[\s!-~]"),
}
_KINDS = {
    "empty": re.compile(rb"\s*\Z"),
    "SAM": re.compile(rb"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):"),
    "FASTQ": re.compile(rb"\s*@"),
    "FASTA": re.compile(rb"\s*>"),
    "BAM": re.compile(rb"BAM\x01"),
    "CRAM": re.compile(rb"CRAM[\x01-\x04]"),
    "an eprmap index": re.compile(rb"\x89EPRMAP\n"),
    "a zip archive": re.compile(rb"PK\x03\x04"),
    "a tar archive": re.compile(rb".{257}ustar", re.DOTALL),
    "an SRA archive": re.compile(rb"NCBI\.sra"),
    "GenBank": re.compile(rb"LOCUS "),
    "VCF": re.compile(rb"##fileformat=VCF"),
    "a web page": re.compile(rb"\s*<(!doctype|html|\?xml)", re.IGNORECASE),
}


def printable(text: str) -> str:
    """The text with whatever could break a message's one line written as an escape."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def quoted(text: bytes, limit: int = 60) -> str:
    """A name or a letter of the input, fit for a message."""
    shown = printable(text[:limit].decode(errors="backslashreplace"))
    return f"'{shown}...'" if len(text) > limit else f"'{shown}'"


class InputFile:
    """An input that exists and is not a folder. Nothing is opened yet."""

    def __init__(self, path: InputPath) -> None:
        self.path = os.fspath(path)
        is_named = self.path != STANDARD_INPUT
        self.label = printable(self.path) if is_named else "standard input"
        try:
            self.status = os.stat(self.path) if is_named else os.fstat(0)
        except OSError as error:
            raise EprmapError(f"{self.label}: {error.strerror}") from None
        except ValueError:
            raise EprmapError(f"{self.label}: not a possible name for a file") from None
        if stat.S_ISDIR(self.status.st_mode):
            raise EprmapError(f"{self.label}: is a folder, not a file")
        self.can_rewind = is_named and stat.S_ISREG(self.status.st_mode)
        self.source = FileSource(self.path)


class InputStream:
    """The content of an input, as UTF-8 without a byte-order mark if it is text."""

    def __init__(self, file: InputFile, source: Source, cleanup: ExitStack) -> None:
        self.file = file
        self.label = file.label
        self.cleanup = cleanup
        raw = Peeked(source, MAGIC_SIZE)
        self.compression = compression_of(raw.head)
        self.is_bgzf = is_bgzf(raw.head)
        content = Peeked(decompressed(raw, raw.head), _HEAD_SIZE)
        self.is_verbatim = self.compression in (None, "gzip")  # zlib would give the same bytes
        if compression_of(content.head):  # compressed twice, as some downloads are
            content, self.is_verbatim = Peeked(decompressed(content, content.head), _HEAD_SIZE), False
        if encoding := _first_match(_WIDE_ENCODINGS, content.head):
            content, self.is_verbatim = Peeked(Generated(_recode(content, encoding)), _HEAD_SIZE), False
        if content.head.startswith(codecs.BOM_UTF8):
            content.skip(len(codecs.BOM_UTF8))
            self.is_verbatim = False
        self.kind = _first_match(_KINDS, content.head)
        if content.failure and self.kind in (None, "empty"):
            raise EprmapError(f"{self.label}: {content.failure}")
        self.content: Source = content

    def wrong_kind(self, wanted: str) -> EprmapError:
        hint = "; are the arguments swapped?" if self.kind == "an eprmap index" else ""
        found = f"is {self.kind}, not" if self.kind else "is not"
        return EprmapError(f"{self.label}: {found} {wanted}{hint}")

    def share_done(self) -> float | None:
        """How much of the file has been read, if its size is known."""
        size = self.file.status.st_size
        if not stat.S_ISREG(self.file.status.st_mode):
            return None
        return min(1.0, max(self.file.source.position, self.file.source.farthest) / size) if size else 1.0


@contextmanager
def open_streams(paths: Sequence[InputPath]) -> Iterator[list[InputStream]]:
    """Open inputs that will be read side by side."""
    files = [InputFile(path) for path in paths]
    if len(files) == 2 and os.path.samestat(files[0].status, files[1].status) and files[0].path != os.devnull:
        raise EprmapError(f"{files[0].label}: is given as both reads and mates; for interleaved pairs use -p")
    with ExitStack() as cleanup:
        sources: list[Source] = []
        # One program may write both pipes by turns, and would block on the one that is not being read.
        must_drain = sum(not file.can_rewind for file in files) > 1
        for file in files:
            cleanup.callback(file.source.close)
            if must_drain:
                sources.append(ahead := ReadAhead(file.source, _DRAIN_AHEAD))
                cleanup.callback(ahead.close)
            else:
                sources.append(file.source)
        yield [InputStream(file, source, cleanup) for file, source in zip(files, sources, strict=True)]


def _first_match(patterns: dict[str, re.Pattern[bytes]], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if pattern.match(head)), None)


def _recode(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for piece in pieces_of(source):
        yield decoder.decode(piece).encode()
    if decoder.getstate()[0]:
        raise SourceError(f"the file is truncated in the middle of a {encoding.upper()} letter")
