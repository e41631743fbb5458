"""Sorted runs on disk. They share one file that has no name, so nothing can be left behind."""

import struct
from collections.abc import Iterator

from isal import igzip_lib

from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError
from mapper.core.threads import map_stream

FRAME_HEAD = struct.Struct("<II")  # its size on disk, and in memory
DEFLATE_LEVEL = 1  # the fastest that shrinks qualities; these bytes need not be the same in every run


def pack_frame(frame: memoryview) -> bytes:
    body = igzip_lib.compress(frame, DEFLATE_LEVEL, igzip_lib.COMP_GZIP)
    return FRAME_HEAD.pack(len(body), len(frame)) + body


class Runs:
    def __init__(self, file: Scratch, threads: int) -> None:
        self.file = file
        self.threads = threads
        self.bounds = [0]

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def add(self, frames: Iterator[memoryview]) -> None:
        end = self.bounds[-1]
        for packed in map_stream(pack_frame, frames, self.threads):
            self.file.write(packed)
            end += len(packed)
        self.file.flush()
        self.bounds.append(end)

    def frames(self, run: int) -> Iterator[bytes]:
        start, end = self.bounds[run : run + 2]
        try:
            while start < end:
                stored, size = FRAME_HEAD.unpack(self.file.read(start, FRAME_HEAD.size))
                start += FRAME_HEAD.size + stored
                yield igzip_lib.decompress(
                    self.file.read(start - stored, stored), igzip_lib.DECOMP_GZIP, bufsize=size
                )
        except (struct.error, igzip_lib.IsalError):  # type: ignore[misc]
            raise EprmapError(f"{self.file.name}: what was read back is not what was written") from None
