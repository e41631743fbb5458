"""gzip, bzip2, xz and zstd, known by their first bytes and read to the very last.

Python's `bz2.open` and `lzma.open`, which xopen calls, take a damaged second stream for trailing junk
and end without an error. That would lose reads, so the decompressors are driven here.
"""

import re
import sys
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Protocol

from isal import isal_zlib

from mapper.core.threads import Pool
from mapper.input.sources import PIECE_SIZE, Generated, Source, SourceError, fill, pieces_of

MAGIC_SIZE = 18
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # pzstd begins with a skippable frame
}
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00(..)", re.DOTALL)
_BGZF_BLOCK_LIMIT = 1 << 16
_BGZF_BATCH = 1 << 18  # read at a time
_MOST_BATCH_CONTENT = 2 << 20
_LAST_FIELD_SIZE = 4  # a gzip member ends with the size of its content, so an empty one with zeros
_ZSTD_WINDOW_BITS = 31  # as `zstd --long=31` writes
_LONG_WINDOW = "zstd --long needs up to 2 GB to be read; give the job more memory, or compress it without"


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def is_bgzf(head: bytes) -> bool:
    return _BGZF_HEADER.match(head) is not None


def decompressed(source: Source, head: bytes, pool: Pool | None = None) -> Source:
    """The content of a source that begins with `head`. The pool inflates BGZF, and the reader the rest."""
    compression = compression_of(head)
    if compression is None:
        return source
    if pool is not None and is_bgzf(head):
        return Generated(_inflate_in_threads(source, pool))
    if compression == "gzip":
        return _Gzip(_WholeBgzf(source) if is_bgzf(head) else source)
    return Generated(_join_streams(source, compression))


def _cut_short(compression: str) -> SourceError:
    return SourceError(f"the {compression} data is truncated; copy or download the file again")


def _corrupt(compression: str) -> SourceError:
    return SourceError(f"the {compression} data is corrupt; copy or download the file again")


class _Gzip:
    """The reader under `isal.igzip`, which alone inflates straight into the target without the GIL."""

    def __init__(self, source: Source) -> None:
        file = SimpleNamespace(readinto=source.readinto, read=None)  # isal knows a file by its `read`
        self._reader = isal_zlib._GzipReader(file, PIECE_SIZE)  # type: ignore[arg-type]
        self._failure: SourceError | None = None

    def readinto(self, target: memoryview, /) -> int:
        start = self._reader.tell()
        if self._failure is None:
            try:
                return self._reader.readinto(target)
            except SourceError as failure:
                self._failure = failure
            except EOFError:
                self._failure = _cut_short("gzip")
            except (OSError, isal_zlib.error):  # type: ignore[misc]
                self._failure = _corrupt("gzip")
        if size := self._reader.tell() - start:
            return size
        raise self._failure


class _WholeBgzf:
    """BGZF cut between two blocks is valid gzip: only its missing empty last block tells."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._tail = b""  # up to the last byte that is not zero
        self._zeros = 0  # after it; gzip ignores them, and a crash or a download may leave any number

    def readinto(self, target: memoryview, /) -> int:
        size = self._source.readinto(target)
        if filled := bytes(target[:size]).rstrip(b"\0"):
            self._tail = (self._tail + bytes(self._zeros) + filled[-_BGZF_BLOCK_LIMIT:])[-_BGZF_BLOCK_LIMIT:]
            self._zeros = 0
        self._zeros = min(self._zeros + size - len(filled), _BGZF_BLOCK_LIMIT)
        if size == 0 and self._ends_with_full_block():
            raise SourceError("the BGZF data is truncated: its end-of-file block is missing")
        return size

    def _ends_with_full_block(self) -> bool:
        return any(
            0 <= header.start() + int.from_bytes(header[1], "little") + 1 - len(self._tail) < _LAST_FIELD_SIZE
            for header in _BGZF_HEADER.finditer(self._tail)
        )


class _BgzfBatches:
    """Whole blocks, with the size of their content, for as long as another block follows.

    The `rest` has the last block and whatever is unusual, such as plain gzip, padding or damage.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._unread = b""
        self._failure: SourceError | None = None

    def __iter__(self) -> Iterator[tuple[memoryview, int]]:
        while self._failure is None:
            data = memoryview(bytearray(len(self._unread) + _BGZF_BATCH))
            data[: len(self._unread)] = self._unread
            count, self._failure = fill(self._source, data[len(self._unread) :])
            data = data[: len(self._unread) + count]
            stop = size = 0
            header = _BGZF_HEADER.match(data)
            while header and (
                header := _BGZF_HEADER.match(data, stop + int.from_bytes(header[1], "little") + 1)
            ):
                stop = header.start()
                size += min(int.from_bytes(data[stop - _LAST_FIELD_SIZE : stop], "little"), _BGZF_BLOCK_LIMIT)
                if size > _MOST_BATCH_CONTENT:
                    yield data[:stop], size
                    data, stop, size = data[stop:], 0, 0
            self._unread = bytes(data[stop:])
            if stop:
                yield data[:stop], size
            if count < _BGZF_BATCH or len(self._unread) > 2 * _BGZF_BLOCK_LIMIT:
                return

    def rest(self) -> Iterator[bytes]:
        yield self._unread
        if self._failure:
            raise self._failure
        yield from pieces_of(self._source)


def _inflate_batch(batch: tuple[memoryview, int]) -> tuple[memoryview, SourceError | None]:
    content = memoryview(bytearray(batch[1] + _BGZF_BLOCK_LIMIT))  # the room to spare lets a fault be met
    size, failure = fill(_Gzip(Generated(iter([batch[0]]))), content)
    return content[:size], failure or (None if size == batch[1] else _corrupt("gzip"))


def _inflate_in_threads(source: Source, pool: Pool) -> Iterator[bytes | memoryview]:
    batches = _BgzfBatches(source)
    for content, failure in pool.map(_inflate_batch, batches):
        yield content
        if failure:
            raise failure
    yield from pieces_of(_Gzip(_WholeBgzf(Generated(batches.rest()))))


def _library(compression: str) -> tuple[Callable[[], _Decompressor], type[Exception]]:
    """A maker of decompressors and the error they raise, imported only when needed."""
    if compression == "bzip2":
        import bz2

        return bz2.BZ2Decompressor, OSError
    if compression == "xz":
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _ZSTD_WINDOW_BITS}
    return lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError


def _join_streams(source: Source, compression: str) -> Iterator[bytes]:
    new_decompressor, library_error = _library(compression)
    decompressor = None
    for data in pieces_of(source):
        while data or (decompressor and not decompressor.needs_input):
            if decompressor is None:
                if not (data := data.lstrip(b"\0")):  # padding between streams
                    break
                decompressor = new_decompressor()
            try:
                yield decompressor.decompress(data, PIECE_SIZE)
            except library_error as error:
                if "memory" in str(error):  # zstd has one kind of error for every cause
                    raise SourceError(_LONG_WINDOW) from None
                raise _corrupt(compression) from None
            data = b""
            if decompressor.eof:
                data, decompressor = decompressor.unused_data, None
    if decompressor is not None:
        raise _cut_short(compression)
