"""An index file in memory. It is not copied, so whatever is written over the file changes it here too."""

import mmap
import os
import threading
import weakref

from isal.isal_zlib import crc32, crc32_combine

from mapper.core.errors import EprmapError
from mapper.core.threads import map_in_threads
from mapper.index.layout import HEADER_BYTES, Header, aligned
from mapper.index.pages import ask_for_huge_pages

CHECKSUM_STEP = 16 << 20  # an interrupt is noticed between steps


class MappedFile:
    def __init__(self, name: str, descriptor: int, header: Header) -> None:
        self.name = name
        self.header = header
        self.descriptor = os.dup(descriptor)
        weakref.finalize(self, os.close, self.descriptor).atexit = False
        self.changed_at = os.fstat(descriptor).st_ctime_ns  # unlike the mtime, `cp -p` cannot set it back
        self.trailer = self.read_trailer()
        mapping = mmap.mmap(descriptor, header.file_size(), access=mmap.ACCESS_READ)
        ask_for_huge_pages(mapping)
        self.contents = memoryview(mapping)
        self.is_spoiled = False
        self.lock = threading.Lock()

    @property
    def change_message(self) -> str:
        return (
            f"{self.name}: the index was overwritten while in use; run again, "
            "and replace an index only with `eprmap index` or `mv`"
        )

    def read_trailer(self) -> bytes:
        size = self.header.trailer.size
        return os.pread(self.descriptor, size, self.header.file_size() - size)

    def compare_checksums(self, threads: int = 1) -> None:
        """Raises ValueError at the first section that differs."""
        extents = {"header": (0, HEADER_BYTES)} | self.header.extents()
        pieces = [
            (name, self.contents[start : start + aligned(size)][done : done + CHECKSUM_STEP])
            for name, (start, size) in extents.items()
            for done in range(0, aligned(size), CHECKSUM_STEP)
        ]
        found = dict.fromkeys(extents, 0)
        checksums = map_in_threads(crc32, [piece for _, piece in pieces], threads)
        for (name, piece), checksum in zip(pieces, checksums, strict=True):
            found[name] = crc32_combine(found[name], checksum, len(piece))
        for (name, checksum), expected in zip(
            found.items(), self.header.trailer.unpack(self.trailer), strict=True
        ):
            if checksum != expected:
                raise ValueError(f"wrong checksum of the section '{name}'")

    def check_unchanged(self) -> None:
        """Call this before a result is given out. It costs one fstat, unless the file has been touched."""
        with self.lock:
            self.is_spoiled = self.is_spoiled or not self.is_intact()
        if self.is_spoiled:
            raise EprmapError(self.change_message)

    def is_intact(self) -> bool:
        """`touch`, `chmod`, `mv` and `rm` set the time too, and do no harm; so then the bytes decide."""
        try:
            status = os.fstat(self.descriptor)
            if (status.st_ctime_ns, status.st_size) == (self.changed_at, len(self.contents)):
                return True
            self.changed_at = status.st_ctime_ns
            if self.read_trailer() != self.trailer:
                return False
            self.compare_checksums()
        except (OSError, ValueError):
            return False
        return True
