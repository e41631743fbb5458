"""A regular file, plain or gzip, read and cut by several threads at once, a span each.

This path never reports a fault. At any doubt it stops, and the serial reader goes through the file again
from its start and carries on from there. So what is accepted, and every message, is the serial reader's.
"""

import itertools
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from isal.isal_zlib import crc32

from mapper.formats.cutter import Span
from mapper.formats.helpers import by_turns
from mapper.formats.sources import Generated, SourceError, pieces_of
from mapper.formats.streams import InputStream

if TYPE_CHECKING:
    from mapper.formats.gzip_spans import GzipSpans

SPAN_SIZE = 1 << 20  # bytes of the file, if it is gzip
_PLAIN_FACTOR = 4  # plain spans are so much longer, and so hold about as much text
_THREADS_PER_HELPER = 4


def helpers_for(stream: InputStream, threads: int) -> int:
    """How many threads should read spans: 0 where a single reader keeps up, which takes less CPU time."""
    helpers = min(threads // _THREADS_PER_HELPER, stream.file.status.st_size // SPAN_SIZE)
    return helpers if helpers > 1 and stream.file.can_rewind and stream.is_verbatim else 0


class SpanReader:
    """The content of a stream is that of `spans`, and then that of `rest`."""

    def __init__(self, stream: InputStream, layout: str, helpers: int) -> None:
        self._stream = stream
        self._layout = layout
        self._helpers = helpers
        self._pool: list[bytearray] = []
        self._gzip: GzipSpans | None = None
        self._delivered = 0
        self._is_whole = False
        self._cleanup = stream.cleanup.enter_context(ExitStack())
        self.spans = self._spans()
        self.rest = Generated(self._rest())

    def serial_seconds(self) -> float:
        return 0.0 if self._gzip is None else self._gzip.serial_seconds

    def _spans(self) -> Iterator[Span]:
        with suppress(SourceError):
            for span in self._plain_spans() if self._stream.compression is None else self._gzip_spans():
                self._delivered += len(span)
                yield span
            self._is_whole = True
        self._cleanup.close()
        self._pool.clear()

    def _gzip_spans(self) -> Iterator[Span]:
        from mapper.formats.gzip_spans import GzipSpans

        self._gzip = GzipSpans(self._stream, self._layout, SPAN_SIZE, self._pool)
        return self._gzip.read(self._helpers, self._cleanup)

    def _plain_spans(self) -> Iterator[Span]:
        size = _PLAIN_FACTOR * SPAN_SIZE
        shares = [self._read_plain(first, size) for first in range(self._helpers)]
        for span in by_turns(shares, self._cleanup):
            yield span
            if len(span) < size:
                return
        raise SourceError("the file has been closed")

    def _read_plain(self, first: int, size: int) -> Generator[Span, None, None]:
        for number in itertools.count(first, self._helpers):
            span = Span(self._pool, size)
            span.cut(self._stream.file.source.read_at(span.text, number * size), self._layout)
            yield span

    def _rest(self) -> Iterator[bytes]:
        """What was inflated once must come out the same again: a failed checksum may be why this runs."""
        if self._is_whole:
            return
        pieces = pieces_of(self._stream.content)
        lacking, checksum, surplus = self._delivered, 0, b""
        while lacking and (piece := next(pieces, b"")):
            checksum, surplus = crc32(piece[:lacking], checksum), piece[lacking:]
            lacking = max(0, lacking - len(piece))
        if lacking or (self._gzip is not None and checksum != self._gzip.checksum):
            raise SourceError("the file has changed while it was read")
        yield surplus
        yield from pieces
