"""An output of SAM, BAM or CRAM, from its header to the moment that it is complete."""

import contextlib
import os

from mapper.core.destination import Destination, blamed_on
from mapper.index.stored import StoredIndex
from mapper.output import bgzf
from mapper.output.header import bam_header

INDEX_SUFFIXES = {"sam": (), "bam": (".bai", ".csi"), "cram": (".crai",)}
# SAM has no end mark to leave out, so a failed stream ends in a line that no parser takes for a record.
FAILURE_LINE = b"eprmap failed: this output is incomplete\n"
PATIENCE_AFTER_SIGNAL = 0.2  # seconds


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
        self.ending = bgzf.END_OF_FILE if self.binary else b""

    def start(self, header_text: bytes) -> None:
        """The header waits for the first records, so that input refused at once leaves nothing."""
        self.header = bam_header(header_text, self.index) if self.binary else header_text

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
