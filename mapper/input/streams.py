"""Where every input enters: opened once, decompressed, and recoded from UTF-16 or UTF-32."""

import codecs
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from mapper.core.errors import EprmapError, printable
from mapper.core.threads import Pool, RunAhead
from mapper.input.decompression import MAGIC_SIZE, compression_of, decompressed
from mapper.input.sources import (
    STANDARD_INPUT,
    FileSource,
    Generated,
    Peeked,
    Source,
    SourceError,
    full_pieces_of,
    pieces_of,
)

InputPath = str | os.PathLike[str]

_HEAD_SIZE = 1 << 12
_DRAIN_AHEAD = 64  # pieces: more than the largest chunk
_THREADS_PER_INFLATER = 4  # of BGZF, for each file
_MOST_INFLATERS = 16  # what they read ahead must stay below what is drained

_WIDE_ENCODINGS = {  # by the byte-order mark or, without one, by the zero bytes of the first characters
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

    def __init__(self, file: InputFile, source: Source, cleanup: ExitStack, threads: int = 1) -> None:
        self.file = file
        self.label = file.label
        self.cleanup = cleanup
        raw = Peeked(source, MAGIC_SIZE)
        inflaters = min(max(2, threads // _THREADS_PER_INFLATER), _MOST_INFLATERS)
        pool = cleanup.enter_context(Pool(inflaters)) if threads > 1 else None
        content = Peeked(decompressed(raw, raw.head, pool), _HEAD_SIZE)
        if compression_of(content.head):  # compressed twice, as some downloads are
            content = Peeked(decompressed(content, content.head), _HEAD_SIZE)
        if encoding := _first_match(_WIDE_ENCODINGS, content.head):
            content = Peeked(Generated(_recode(content, encoding)), _HEAD_SIZE)
        if has_mark := content.head.startswith(codecs.BOM_UTF8):
            content.skip(len(codecs.BOM_UTF8))
        self.is_plain = not (compression_of(raw.head) or encoding or has_mark)  # the content is the file
        self.kind = _first_match(_KINDS, content.head)
        if content.failure and self.kind in (None, "empty"):
            raise EprmapError(f"{self.label}: {content.failure}")
        self.content: Source = content

    def wrong_kind(self, wanted: str) -> EprmapError:
        hint = "; are the arguments swapped?" if self.kind == "an eprmap index" else ""
        found = f"is {self.kind}, not" if self.kind else "is not"
        return EprmapError(f"{self.label}: {found} {wanted}{hint}")

    def fraction_done(self) -> float | None:
        """How much of the file has been read, if its size is known."""
        size = self.file.status.st_size
        if not stat.S_ISREG(self.file.status.st_mode):
            return None
        return min(1.0, self.file.source.position / size) if size else 1.0


@contextmanager
def open_streams(paths: Sequence[InputPath], threads: int = 1) -> Iterator[list[InputStream]]:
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
                sources.append(
                    Generated(cleanup.enter_context(RunAhead(full_pieces_of(file.source), _DRAIN_AHEAD)))
                )
            else:
                sources.append(file.source)
        yield [
            InputStream(file, source, cleanup, threads) for file, source in zip(files, sources, strict=True)
        ]


def _first_match(patterns: dict[str, re.Pattern[bytes]], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if pattern.match(head)), None)


def _recode(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for piece in pieces_of(source):
        yield decoder.decode(piece).encode()
    if decoder.getstate()[0]:
        raise SourceError(f"the file is truncated in the middle of a {encoding.upper()} letter")
