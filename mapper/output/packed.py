"""Text files that are compressed as their names' endings say."""

import os
import sys
from collections.abc import Callable

from mapper.core.destination import Destination
from mapper.output import bgzf


def choose_compressor(suffix: str) -> Callable[[bytes], bytes | memoryview]:
    """Each of these formats may be made in pieces that stand alone, and so by any thread."""
    if suffix in (".gz", ".bgz"):
        return bgzf.deflate_blocks
    if suffix == ".bz2":
        import bz2

        return bz2.compress
    if suffix == ".xz":
        import lzma

        return lambda text: lzma.compress(text, preset=1)
    if suffix == ".zst":
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
        return zstd.compress
    return bytes


class PackedFile:
    def __init__(self, destination: Destination) -> None:
        self.destination = destination
        self.pack = choose_compressor(os.path.splitext(destination.name)[1].lower())
        self.ending = bgzf.END_OF_FILE if self.pack is bgzf.deflate_blocks else self.pack(b"")

    def finish(self) -> None:
        self.destination.write(self.ending)
        self.destination.flush()
