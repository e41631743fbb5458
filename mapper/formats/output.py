"""An output of SAM, BAM or CRAM, from its header to the moment that it is complete."""

import contextlib
import os
from collections.abc import Iterator

from mapper.errors import EprmapError
from mapper.formats import bam
from mapper.formats.destination import Destination, blamed_on, open_destination
from mapper.index.stored import StoredIndex

FORMATS = ("sam", "bam", "cram")
MISLEADING_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".fq", ".fastq", ".fa", ".fasta", ".fna", ".idx")
INDEX_SUFFIXES = {"sam": (), "bam": (".bai", ".csi"), "cram": (".crai",)}
# SAM has no end mark to leave out, so a failed stream ends in a line that no parser takes for a record.
FAILURE_LINE = b"eprmap failed: this output is incomplete\n"


def choose_format(path: str, wanted: str | None) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix in MISLEADING_SUFFIXES:
        raise EprmapError(f"{path}: the output would not be a {suffix} file; name it .sam, .bam or .cram")
    if wanted is None:
        return suffix[1:] if suffix[1:] in FORMATS else "sam"
    if wanted not in FORMATS:
        raise EprmapError(f"the output format must be sam, bam or cram, not {wanted!r}")
    return wanted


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
        self.ending = bam.END_OF_FILE if self.binary else b""

    def start(self, header_text: bytes) -> None:
        """The header waits for the first records, so that input refused at once leaves nothing."""
        self.header = header_text
        if self.binary:
            self.header = bam.deflate_blocks(
                bam.binary_header(header_text, self.index.names, self.index.lengths)
            )

    def write(self, block: bytes | memoryview) -> None:
        if not self.started:
            self.started = True
            self.sink.write(self.header)
        self.sink.write(block)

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

    def mark_failed(self) -> None:
        if self.format == "sam" and self.started and self.destination.path is None:
            self.destination.write_if_ready(FAILURE_LINE)


@contextlib.contextmanager
def open_output(
    path: str, wanted_format: str | None, index: StoredIndex, *, sort: bool, threads: int
) -> Iterator[Output]:
    output_format = choose_format(path, wanted_format)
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
        except BaseException:
            output.mark_failed()
            raise
