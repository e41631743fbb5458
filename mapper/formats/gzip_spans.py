"""Spans of a gzip file, inflated side by side and then checked against each other and their checksums."""

import itertools
import queue
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import NamedTuple

from isal.isal_zlib import crc32_combine

from mapper.formats.cutter import Span
from mapper.formats.helpers import by_turns
from mapper.formats.inflater import Inflater
from mapper.formats.sources import PIECE_SIZE, SourceError
from mapper.formats.streams import InputStream

_OVERSHOOT = 1 << 19  # bytes read past a span, for the block that crosses its end
_MOST_TEXT = 1 << 24  # of one span, which bounds the memory
# At a fault the serial reader may lose the piece that it was inflating. No more than it gives may be given.
_HELD_BACK = 2 * PIECE_SIZE
_SIZE_MODULUS = 1 << 32  # of the size in a trailer


class DoubtError(SourceError):
    """The file is damaged, or just unusual."""


class _Link(NamedTuple):
    """What a span needs from the one before."""

    start: int  # the bit where its first block starts
    window: bytes


class _Inflated(NamedTuple):
    span: Span
    parts: list[tuple[int, int, tuple[int, int] | None]]  # as `Inflater.write_text` gives them
    is_last: bool


_Links = queue.SimpleQueue[_Link | None]  # None: no span follows


class GzipSpans:
    def __init__(self, stream: InputStream, layout: str, span_size: int, pool: list[bytearray]) -> None:
        self._stream = stream
        self._layout = layout
        self._span_size = span_size
        self._pool = pool
        self.serial_seconds = 0.0  # of CPU, between receiving a link and passing on the next
        self.checksum = 0  # of the text handed out

    def read(self, helpers: int, cleanup: ExitStack) -> Iterator[Span]:
        """All of the text, or else `SourceError` well before any fault."""
        links: list[_Links] = [queue.SimpleQueue() for _ in range(helpers)]
        links[0].put(_Link(0, b""))
        shares = [self._inflate_share(first, links) for first in range(helpers)]
        for inflated in _held_back(_checked(by_turns(shares, cleanup), self._stream.is_bgzf)):
            for checksum, size, _ in inflated.parts:
                self.checksum = crc32_combine(self.checksum, checksum, size)
            yield inflated.span

    def _inflate_share(self, first: int, links: list[_Links]) -> Generator[_Inflated, None, None]:
        onward = links[(first + 1) % len(links)]
        try:
            inflater = Inflater(self._span_size, _OVERSHOOT, _MOST_TEXT)
            for number in itertools.count(first, len(links)):
                inflater.load(self._stream.file.source.read_at(inflater.data, number * self._span_size))
                guess = inflater.guess() if number else None
                if (link := links[first].get()) is None:
                    return
                onward.put(self._follow(inflater, link, guess, number == 0))
                yield self._finish(inflater)
        finally:
            onward.put(None)

    def _follow(self, inflater: Inflater, link: _Link, guess: int | None, is_first: bool) -> _Link | None:
        """The one step that spans take in order. It is short unless the guess was wrong."""
        start = time.thread_time()
        if guess != link.start and not inflater.inflate(link.start, is_first):
            raise DoubtError
        if (window := inflater.set_window(link.window)) is None:
            raise DoubtError
        self.serial_seconds += time.thread_time() - start
        return None if inflater.stop is None else _Link(inflater.stop, window)

    def _finish(self, inflater: Inflater) -> _Inflated:
        span = Span(self._pool, inflater.text_size)
        parts = inflater.write_text(span.text)
        span.cut(len(span), self._layout)
        return _Inflated(span, parts, inflater.stop is None)


def _checked(spans: Iterator[_Inflated], is_bgzf: bool) -> Iterator[_Inflated]:
    checksum = size = 0
    for inflated in spans:
        for part_checksum, part_size, trailer in inflated.parts:
            checksum = crc32_combine(checksum, part_checksum, part_size) if size else part_checksum
            size += part_size
            if trailer is not None:
                if trailer != (checksum, size % _SIZE_MODULUS):
                    raise DoubtError
                last_size, size = size, 0
        if inflated.is_last and is_bgzf and last_size:  # BGZF ends with an empty member
            raise DoubtError
        yield inflated
        if inflated.is_last:
            return
    raise DoubtError


def _held_back(spans: Iterator[_Inflated]) -> Iterator[_Inflated]:
    held: deque[_Inflated] = deque()
    size = 0
    for inflated in spans:
        held.append(inflated)
        size += len(inflated.span)
        while size - len(held[0].span) >= _HELD_BACK:
            size -= len(held[0].span)
            yield held.popleft()
    yield from held
