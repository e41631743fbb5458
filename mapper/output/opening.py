"""Choose an output's format and its writer."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from mapper.core.destination import check_distinct, check_suffix, open_destination
from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex
from mapper.output.options import OutputOptions
from mapper.output.writer import Output, index_names

FORMATS = ("sam", "bam", "cram")


def choose_format(path: str, wanted: str | None) -> str:
    check_suffix(path, [".idx"], ".sam, .bam or .cram")
    suffix = os.path.splitext(path)[1].lower()
    if wanted is None:
        return suffix[1:] if suffix[1:] in FORMATS else "sam"
    if wanted not in FORMATS:
        raise EprmapError(f"the output format must be sam, bam or cram, not {wanted!r}")
    return wanted


def check_output(path: str, wanted: str | None, others: Sequence[str], inputs: Sequence[str]) -> str:
    """Give its format. Neither it nor an index that is made or removed beside it may be another file."""
    check_distinct([path, *others], inputs)
    output_format = choose_format(path, wanted)
    for name in index_names(path, output_format):  # one by one, as they may be links to each other
        check_distinct([path, name, *others], inputs)
    return output_format


@contextlib.contextmanager
def open_output(path: str, options: OutputOptions, index: StoredIndex, threads: int) -> Iterator[Output]:
    with contextlib.ExitStack() as stack:
        destination = stack.enter_context(open_destination(path))
        if options.format != "sam" and destination.file.isatty():
            raise EprmapError(f"{options.format.upper()} is not for a terminal; name a file with -o")
        if options.format == "cram":
            from mapper.output.cram import CramOutput  # slow to import

            output: Output = CramOutput(destination, options, index, threads, stack)
        else:
            output = Output(destination, options, index, threads, stack)
        try:
            yield output
        except BaseException as error:
            output.mark_failed(error)
            raise
