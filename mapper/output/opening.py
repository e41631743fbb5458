"""Choose an output's format and its writer."""

import contextlib
import os
from collections.abc import Iterator

from mapper.core.destination import check_suffix, open_destination
from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex
from mapper.output.writer import INDEX_SUFFIXES, Output

FORMATS = ("sam", "bam", "cram")


def choose_format(path: str, wanted: str | None) -> str:
    check_suffix(path, [".idx"], ".sam, .bam or .cram")
    suffix = os.path.splitext(path)[1].lower()
    if wanted is None:
        return suffix[1:] if suffix[1:] in FORMATS else "sam"
    if wanted not in FORMATS:
        raise EprmapError(f"the output format must be sam, bam or cram, not {wanted!r}")
    return wanted


def files_written(path: str) -> list[str]:
    """The output, and the indexes that may be made or removed beside it."""
    return [path, *(path + suffix for suffixes in INDEX_SUFFIXES.values() for suffix in suffixes)]


@contextlib.contextmanager
def open_output(
    path: str, output_format: str, index: StoredIndex, *, sort: bool, threads: int
) -> Iterator[Output]:
    with contextlib.ExitStack() as stack:
        destination = stack.enter_context(open_destination(path))
        if output_format != "sam" and destination.file.isatty():
            raise EprmapError(f"{output_format.upper()} is not for a terminal; name a file with -o")
        output = Output(destination, output_format, index)
        if sort or output_format == "cram":
            from mapper.output.sort_and_cram import ConvertedOutput  # slow to import

            output = ConvertedOutput(destination, output_format, index, sort, threads, stack)
        try:
            yield output
        except BaseException as error:
            output.mark_failed(error)
            raise
