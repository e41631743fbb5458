"""Check how an output is to be written, and choose its writer."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mapper.core.destination import check_distinct, check_suffix, descriptor_of, open_destination
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.output.indexes import TABIX_SUFFIXES
from mapper.output.writer import Output, index_names

FORMATS = ("sam", "bam", "cram")
LEAST_SORT_MEMORY = 1 << 20


def check_writing(options: Options) -> None:
    if options.mark_duplicates and not options.sort:
        raise EprmapError("--mark-duplicates finds the duplicates as it sorts; add --sort")
    if "optical_distance" in options.explicit and not options.mark_duplicates:
        raise EprmapError("--optical-distance is for the metrics of duplicates; add --sort --mark-duplicates")
    if options.sort_memory is not None:
        if not options.sort and options.fragments is None:
            raise EprmapError("--sort-memory is for sorting; add --sort")
        if not isinstance(options.sort_memory, int) or options.sort_memory < LEAST_SORT_MEMORY:
            raise EprmapError(f"--sort-memory must be at least 1M, not {options.sort_memory!r} bytes")
    if options.compression_level is not None and options.output_format == "sam":
        raise EprmapError("--compression-level is for BAM and CRAM; name the output so, or give -O")


def fragment_files(path: str | None) -> list[str]:
    """All that `--fragments` may write or remove."""
    if path is None:
        return []
    if descriptor_of(path) is not None or (os.path.exists(path) and not os.path.isfile(path)):
        return [path]
    if not path.lower().endswith((".gz", ".bgz")) or re.search(r"\.f(ast|n)?[aq]\.b?gz$", path.lower()):
        raise EprmapError(f"{path}: --fragments writes a table in BGZF; name it like fragments.tsv.gz")
    return [path, *(path + suffix for suffix in TABIX_SUFFIXES)]


def check_output(options: Options, others: Sequence[str], inputs: Sequence[str]) -> Options:
    """Settle its format. Neither it nor an index that is made or removed beside it may be another file."""
    path, others = options.output, [*others, *fragment_files(options.fragments)]
    check_distinct([path, *others], inputs)
    check_suffix(path, [".idx"], ".sam, .bam or .cram")
    suffix = os.path.splitext(path)[1].lower()[1:]
    output_format = options.output_format or (suffix if suffix in FORMATS else "sam")
    options = replace(options, output_format=output_format)
    for name in index_names(path, output_format):  # one by one, as they may be links to each other
        check_distinct([path, name, *others], inputs)
    check_writing(options)
    return options


@contextlib.contextmanager
def open_output(options: Options, index: StoredIndex) -> Iterator[Output]:
    with contextlib.ExitStack() as stack:
        destination = stack.enter_context(open_destination(options.output))
        if options.output_format != "sam" and destination.file.isatty():
            raise EprmapError(
                f"{str(options.output_format).upper()} is not for a terminal; name a file with -o"
            )
        if options.output_format == "cram":
            from mapper.output.cram import CramOutput  # slow to import

            output: Output = CramOutput(destination, options, index, stack)
        else:
            output = Output(destination, options, index, stack)
        try:
            yield output
        except BaseException as error:
            output.mark_failed(error)
            raise
