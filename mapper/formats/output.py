"""An output of SAM, BAM or CRAM, from its header to the moment that it is complete."""

import contextlib
import os
from collections.abc import Iterator

from mapper.errors import EprmapError
from mapper.formats import bam
from mapper.formats.destination import Destination, blamed_on, check_suffix, open_destination
from mapper.index.stored import StoredIndex

FORMATS = ("sam", "bam", "cram")
INDEX_SUFFIXES = {"sam": (), "bam": (".bai", ".csi"), "cram": (".crai",)}
# SAM has no end mark to leave out, so a failed stream ends in a line that no parser takes for a record.
FAILURE_LINE = b"eprmap failed: this output is incomplete\n"
PATIENCE_AFTER_SIGNAL = 0.2  # seconds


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


class Output:
    """SAM or BAM in input order. Call `start`, `write` for each block, `finish`, and then `commit`."""

    def __init__(self, destination: Destination, output_format: str, index: StoredIndex) -> None:
        self.destination = destination
        self.format = output_format
        self.index = index
        self.binary = output_format != "sam"  # whether `write` takes BGZF blocks of BAM records
        self.sink = destination
        self.header = b""
        self.started = False
        self.mid_block = False
        self.ending = bam.END_OF_FILE if self.binary else b""

    def start(self, header_text: bytes) -> None:
        """The header waits for the first records, so that input refused at once leaves nothing."""
        self.header = header_text
        if self.binary:
            self.header = bam.deflate_blocks(
                bam.binary_header(header_text, self.index.names, self.index.lengths)
            )

    def write(self, block: bytes | memoryview) -> None:
        self.mid_block = True
        if not self.started:
            self.started = True
            self.sink.write(self.header)
        self.sink.write(block)
        self.mid_block = False

    def finish(self) -> None:
        """Do all but what makes the output look complete."""
        self.write(b"")

    def commit(self) -> None:
        self.destination.write(self.ending)
        self.destination.flush()
        self.remove_stale_indexes()
        self.destination.commit()

    def remove_stale_indexes(self) -> None:
        """The index of an earlier file of this name would give wrong answers about the new one."""
        if self.destination.path is not None:
            for suffix in INDEX_SUFFIXES[self.format]:
                with blamed_on(self.destination.name + suffix), contextlib.suppress(FileNotFoundError):
                    os.unlink(self.destination.name + suffix)

    def mark_failed(self, error: BaseException) -> None:
        if self.format == "sam" and self.started and self.destination.path is None:
            line = (
                b"\n" + FAILURE_LINE if self.mid_block or self.sink is not self.destination else FAILURE_LINE
            )
            self.destination.write_if_possible(
                line, None if isinstance(error, Exception) else PATIENCE_AFTER_SIGNAL
            )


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
            from mapper.formats.conversion import ConvertedOutput  # slow to import

            output = ConvertedOutput(destination, output_format, index, sort, threads, stack)
        try:
            yield output
        except BaseException as error:
            output.mark_failed(error)
            raise
