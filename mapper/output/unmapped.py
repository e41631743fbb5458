"""The files of `--unmapped`: reads as they came in, compressed as the file's ending says."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator

from mapper.core.destination import Destination, open_destination
from mapper.core.errors import EprmapError
from mapper.output import bgzf
from mapper.output.writer import FAILURE_LINE, PATIENCE_AFTER_SIGNAL

OTHER_SUFFIXES = (".sam", ".bam", ".cram", ".idx")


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


class UnmappedFile:
    def __init__(self, destination: Destination, suffix: str) -> None:
        self.destination = destination
        self.pack = choose_compressor(suffix)
        self.ending = bgzf.END_OF_FILE if self.pack is bgzf.deflate_blocks else self.pack(b"")

    def finish(self) -> None:
        self.destination.write(self.ending)
        self.destination.flush()


@contextlib.contextmanager
def open_unmapped(path: str) -> Iterator[UnmappedFile]:
    """After a failure, a stream ends in a line that neither a FASTQ parser nor a decompressor takes."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in OTHER_SUFFIXES:
        raise EprmapError(f"{path}: --unmapped writes FASTQ, not a {suffix} file; name it .fq or .fq.gz")
    with open_destination(path) as destination:
        try:
            yield UnmappedFile(destination, suffix)
        except BaseException as error:
            if destination.path is None:
                patience = None if isinstance(error, Exception) else PATIENCE_AFTER_SIGNAL
                destination.write_if_possible(FAILURE_LINE, patience)
            raise
