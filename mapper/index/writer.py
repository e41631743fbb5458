"""Writing an index file so that it appears whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

from isal.isal_zlib import crc32

from mapper.errors import EprmapError
from mapper.index.layout import TRAILER, Header, aligned
from mapper.index.pages import allocate
from mapper.index.stored import StoredIndex
from mapper.replacement import Replacement

# Linux caches a file on huge pages only if it was written in large, aligned pieces.
WRITE_BYTES = 8 << 20
SYNC_BYTES = 128 << 20  # one sync of the whole file would hold up an interrupt


class Draft:
    """A file that replaces `path`, synced, if its context ends well."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._unsynced = 0
        with self._explained():
            # A device or a FIFO is not ours to replace.
            self._replacement = (
                None if os.path.exists(path) and not os.path.isfile(path) else Replacement(path)
            )
            self._descriptor = (
                self._replacement.descriptor if self._replacement else os.open(path, os.O_WRONLY)
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        with self._explained(), ExitStack() as cleanup:
            cleanup.callback(os.close, self._descriptor)
            if self._replacement:
                cleanup.callback(self._replacement.discard)
                if failure is None:
                    os.fsync(self._descriptor)
                    self._replacement.commit()

    def reserve(self, size: int) -> None:
        """Meet a full disk now, not after the long work. Allocating can be slow, so it settles doubts."""
        with self._explained():
            try:
                disk = os.fstatvfs(self._descriptor)
                if disk.f_bavail * disk.f_frsize < size and hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(self._descriptor, 0, size)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                    raise

    def write(self, contents: memoryview) -> None:
        self._unsynced += len(contents)
        with self._explained():
            while contents:
                contents = contents[os.write(self._descriptor, contents) :]
            if self._unsynced >= SYNC_BYTES and self._replacement:
                os.fsync(self._descriptor)
                self._unsynced = 0

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise EprmapError(f"{self._path}: cannot write the index: {error.strerror}") from error


class SectionWriter:
    """Takes the sections in the file's order, so that each can be dropped once it is written."""

    def __init__(self, draft: Draft, header: Header) -> None:
        draft.reserve(header.file_size())
        self._draft = draft
        self._expected = iter(header.sizes().items())
        self._buffer = allocate(min(WRITE_BYTES, header.file_size()))
        self._used = 0
        self._checksums = [self._append(header.pack())]

    def add(self, name: str, contents: bytes | bytearray | memoryview) -> None:
        if (name, len(contents)) != next(self._expected):
            raise ValueError(f"the section '{name}' is not the one that the header announces")
        padding = bytes(aligned(len(contents)) - len(contents))
        self._checksums.append(self._append(padding, self._append(contents)))

    def finish(self) -> None:
        self._append(TRAILER.pack(*self._checksums))
        self._flush()

    def _append(self, contents: bytes | bytearray | memoryview, checksum: int = 0) -> int:
        rest = memoryview(contents)
        while rest:
            piece = rest[: WRITE_BYTES - self._used]
            checksum = crc32(piece, checksum)
            self._buffer[self._used : self._used + len(piece)] = piece
            self._used += len(piece)
            rest = rest[len(piece) :]
            if self._used == WRITE_BYTES:
                self._flush()
        return checksum

    def _flush(self) -> None:
        self._draft.write(self._buffer[: self._used])
        self._used = 0


def copy_index(index: StoredIndex, path: str) -> None:
    with Draft(path) as draft:
        writer = SectionWriter(draft, index.header)
        for name, contents in index.sections.items():
            writer.add(name, contents)
        writer.finish()
