"""Small text files, as editors and spreadsheets save them: .alt files, header lines and lists of patterns."""

import re
from collections.abc import Iterator

from mapper.core.errors import EprmapError
from mapper.input.sources import SourceError, pieces_of
from mapper.input.streams import InputStream, open_streams

LINE_LIMIT = 16 << 20  # bytes; a line of an .alt file may hold the bases of its contig
SIZE_LIMIT = 256 << 20
MOST_LINES = 10_000_000

TEXT_KINDS = (None, "empty", "SAM", "FASTQ")  # any text that begins with @ passes for FASTQ
CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19\x1b-\x1f]")
# Byte-order marks of joined files, spaces of no width, DOS's end of file; and the no-break space.
INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " "})


def read_lines(path: str, wanted: str) -> list[str]:
    with open_streams([path]) as (stream,):
        return [text for _, text in numbered_lines(stream, wanted)]


def numbered_lines(stream: InputStream, wanted: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, counted from 1, without blanks at their ends."""
    require_text(stream, wanted)
    number = 1
    try:
        for line in split_lines(stream, SIZE_LIMIT):
            if number > MOST_LINES:
                raise SourceError(f"the file has more than {MOST_LINES:,} lines")
            if CONTROLS.search(line):
                raise SourceError("has a control character; save the file as plain text")
            if text := _decode(line).rstrip():
                yield number, text
            number += 1
    except SourceError as cause:
        raise EprmapError(f"{stream.label}: line {number}: {cause}") from None


def require_text(stream: InputStream, wanted: str) -> None:
    if stream.kind == "a zip archive":
        raise EprmapError(f"{stream.label}: is a workbook or an archive, not {wanted}; save it as text")
    if stream.kind not in TEXT_KINDS:
        raise stream.wrong_kind(wanted)


def split_lines(stream: InputStream, size_limit: int) -> Iterator[bytes]:
    """Lines end in LF, CRLF or CR. The last of a piece is held back, since it may go on."""
    held, size = b"", 0
    for piece in pieces_of(stream.content):
        size += len(piece)
        if size > size_limit:
            raise SourceError(f"the file is longer than {size_limit:,} bytes")
        lines = (held + piece).splitlines(keepends=True)
        if len(lines[0].rstrip(b"\r\n")) > LINE_LIMIT:
            raise SourceError(f"is longer than {LINE_LIMIT:,} bytes")
        held = lines.pop()
        yield from lines
    yield held


def _decode(line: bytes) -> str:
    """What is not UTF-8 was most likely saved on Windows."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding).translate(INVISIBLE)
        except UnicodeDecodeError:
            continue
    raise SourceError("has a letter in an unknown encoding; save the file as UTF-8")
