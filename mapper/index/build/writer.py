"""Writing the sections of an index file, with their checksums."""

from isal.isal_zlib import crc32

from mapper.core.destination import Destination, open_file
from mapper.index.file import check_unchanged
from mapper.index.layout import Header, aligned
from mapper.index.pages import allocate
from mapper.index.stored import StoredIndex

INDEX = "write the index"  # what a failure says that it could not do
# Linux caches a file on huge pages only if it was written in large, aligned pieces.
WRITE_BYTES = 8 << 20
WRITES_PER_SYNC = 16  # one sync of the whole file would hold up an interrupt


class SectionWriter:
    """Takes the sections in the file's order, so that each can be dropped once it is written."""

    def __init__(self, file: Destination, header: Header) -> None:
        file.reserve(header.file_size())
        self._file = file
        self._trailer = header.trailer
        self._writes = 0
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
        self._append(self._trailer.pack(*self._checksums))
        self._flush()
        self._file.sync()
        self._file.commit()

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
        self._file.write(self._buffer[: self._used], WRITE_BYTES)
        self._used = 0
        self._writes += 1
        if self._writes % WRITES_PER_SYNC == 0:
            self._file.sync()


def copy_index(index: StoredIndex, path: str) -> None:
    with open_file(path, INDEX) as file:
        writer = SectionWriter(file, index.header)
        for name, contents in index.sections.items():
            writer.add(name, contents)
        check_unchanged(index)
        writer.finish()
