"""Sources of bytes that stack on one another: a file, a look at the head, a generator."""

import io
import os
import select
from collections.abc import Iterator
from typing import Protocol

# Every reader asks for this much at a time, so damage comes to light at the same place in every run.
PIECE_SIZE = 1 << 18
STANDARD_INPUT = "-"


class SourceError(Exception):
    """The bytes end early or are damaged. Holds the cause alone: the reader adds the file and the record."""

    record: int | None = None  # its number, from a source that gives its records in another order


class Source(Protocol):
    def readinto(self, target: memoryview, /) -> int:
        """Give at least one byte, or none at the end. All bytes before a fault are given before it."""


def fill(source: Source, target: memoryview) -> tuple[int, SourceError | None]:
    """Read until the target is full, the source ends or a fault stops it."""
    size = 0
    try:
        while size < len(target) and (count := source.readinto(target[size:])):
            size += count
    except SourceError as failure:
        return size, failure
    return size, None


def pieces_of(source: Source) -> Iterator[bytes]:
    buffer = memoryview(bytearray(PIECE_SIZE))
    while size := source.readinto(buffer):
        yield bytes(buffer[:size])


def full_pieces_of(source: Source) -> Iterator[memoryview]:
    """Pieces of one size, however few bytes a pipe gives at a time."""
    size = PIECE_SIZE
    while size == PIECE_SIZE:
        buffer = memoryview(bytearray(PIECE_SIZE))
        size, failure = fill(source, buffer)
        yield buffer[:size]
    if failure:
        raise failure


def _unreadable(error: OSError) -> SourceError:
    return SourceError(f"cannot be read: {os.strerror(error.errno or 0)}")


class FileSource:
    """A file or a pipe, opened by the first read because opening a FIFO waits for its writer.

    It is unbuffered, and so holds no lock that a thread blocked on a pipe could keep from `close`.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._file: io.FileIO | None = None
        self._closed = False
        self.position = 0

    def _opened(self) -> io.FileIO:
        if self._file is None:
            self._file = (
                io.FileIO(0, closefd=False) if self._path == STANDARD_INPUT else io.FileIO(self._path)
            )
        if self._closed:
            self._file.close()
            raise SourceError("the file has been closed")
        return self._file

    def readinto(self, target: memoryview, /) -> int:
        try:
            file = self._opened()
            while (size := file.readinto(target)) is None:  # an inherited pipe may be non-blocking
                select.select([file], [], [])
        except OSError as error:
            raise _unreadable(error) from None
        self.position += size
        return size

    def read_at(self, target: memoryview, offset: int) -> int:
        """For a regular file. Any thread may ask."""
        try:
            size = os.preadv(self._opened().fileno(), [target], offset)
        except OSError as error:
            raise _unreadable(error) from None
        self.position = max(self.position, offset + size)
        return size

    def close(self) -> None:
        self._closed = True
        if self._file is not None:
            self._file.close()


class FileTail:
    """A regular file from an offset on."""

    def __init__(self, file: FileSource, offset: int) -> None:
        self._file, self._offset = file, offset

    def readinto(self, target: memoryview, /) -> int:
        size = self._file.read_at(target, self._offset)
        self._offset += size
        return size


class Peeked:
    """A source whose first bytes can be looked at and are still there to be read."""

    def __init__(self, source: Source, size: int) -> None:
        buffer = memoryview(bytearray(size))
        size, self.failure = fill(source, buffer)
        self.head = bytes(buffer[:size])
        self._unread = buffer[:size]
        self._source = source
        self._ended = size < len(buffer)

    def skip(self, size: int) -> None:
        self.head = self.head[size:]
        self._unread = self._unread[size:]

    def readinto(self, target: memoryview, /) -> int:
        if self._unread:
            size = min(len(target), len(self._unread))
            target[:size] = self._unread[:size]
            self._unread = self._unread[size:]
            return size
        if self.failure:
            raise self.failure
        return 0 if self._ended else self._source.readinto(target)


class Generated:
    """The pieces that a generator yields, as a source."""

    def __init__(self, pieces: Iterator[bytes | memoryview]) -> None:
        self._pieces = pieces
        self._unread = memoryview(b"")

    def readinto(self, target: memoryview, /) -> int:
        while not self._unread:
            piece = next(self._pieces, None)
            if piece is None:
                return 0
            self._unread = memoryview(piece)
        size = min(len(target), len(self._unread))
        target[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size
