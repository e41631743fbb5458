"""The files of `--unmapped`: reads as they came in, compressed as the file's ending says."""

import contextlib
import os
from collections.abc import Iterator

from mapper.core.destination import open_destination
from mapper.core.errors import EprmapError
from mapper.output.packed import PackedFile
from mapper.output.writer import FAILURE_LINE, PATIENCE_AFTER_SIGNAL

OTHER_SUFFIXES = (".sam", ".bam", ".cram", ".idx")


@contextlib.contextmanager
def open_unmapped(path: str) -> Iterator[PackedFile]:
    """After a failure, a stream ends in a line that neither a FASTQ parser nor a decompressor takes."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix in OTHER_SUFFIXES:
        raise EprmapError(f"{path}: --unmapped writes FASTQ, not a {suffix} file; name it .fq or .fq.gz")
    with open_destination(path) as destination:
        try:
            yield PackedFile(destination)
        except BaseException as error:
            if destination.path is None:
                patience = None if isinstance(error, Exception) else PATIENCE_AFTER_SIGNAL
                destination.write_if_possible(FAILURE_LINE, patience)
            raise
