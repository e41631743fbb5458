"""An output of SAM, BAM or CRAM, from its header to the moment that it is complete."""

import contextlib
import os
from collections.abc import Iterator
from functools import partial

from mapper.core.destination import Destination, Scratch, blamed_on, open_destination
from mapper.core.replacing import check_removable
from mapper.core.threads import map_stream
from mapper.output import bgzf
from mapper.output.header import Contigs, bam_header
from mapper.output.options import DEFAULT_SORT_MEMORY, OutputOptions
from mapper.output.sorting.bam_index import BamIndex
from mapper.output.sorting.sorter import Sorter, number_libraries

INDEX_SUFFIXES = {"sam": (), "bam": (".bai", ".csi"), "cram": (".crai",)}
LONGEST_BAI_CONTIG = 2**29
SORTED_LEVEL = 2  # the fastest whose files stay near the size of samtools'; they are kept for years
# SAM has no end mark to leave out, so a failed stream ends in a line that no parser takes for a record.
FAILURE_LINE = b"eprmap failed: this output is incomplete\n"
PATIENCE_AFTER_SIGNAL = 0.2  # seconds


def index_suffix(output_format: str, contigs: Contigs) -> str:
    if output_format == "cram":
        return ".crai"
    return ".bai" if max(contigs.lengths) < LONGEST_BAI_CONTIG else ".csi"


def index_names(path: str, output_format: str) -> list[str]:
    """Wherever a reader may look for an index: out.bam.bai and out.bai, also beside a link's target."""
    files = [path, os.path.realpath(path)] if os.path.islink(path) else [path]
    stems = [os.path.splitext(file)[0] for file in files if file.lower().endswith(f".{output_format}")]
    return [name + suffix for name in files + stems for suffix in INDEX_SUFFIXES[output_format]]


class Output:
    """BAM, or unsorted SAM. Call `start`, `write` with each block from `pack`, `finish` and `commit`."""

    def __init__(
        self,
        destination: Destination,
        options: OutputOptions,
        contigs: Contigs,
        threads: int,
        resources: contextlib.ExitStack,
        suffix: str | None = None,
    ) -> None:
        """`suffix` chooses the kind of index."""
        self.destination = destination
        self.options = options
        self.contigs = contigs
        self.threads = threads
        self.resources = resources
        self.binary = options.format != "sam"  # whether `pack` takes BAM records
        self.level = SORTED_LEVEL if options.sort else bgzf.FASTEST_LEVEL
        if options.compression_level is not None:
            self.level = options.compression_level
        self.sink = destination
        self.header = b""
        self.started = False
        self.mid_block = False
        self.ending = bgzf.END_OF_FILE if self.binary else b""
        self.sorter: Sorter | None = None
        self.index_suffix = suffix or index_suffix(options.format, contigs)
        self.index_file: Destination | None = None
        if options.sort and self.binary and destination.path is not None:
            self.index_file = resources.enter_context(open_destination(destination.name + self.index_suffix))
        for _, file in self.stale_indexes():
            check_removable(file)

    def open_scratch(self) -> Scratch:
        return self.resources.enter_context(Scratch(self.destination))

    def start(self, header_text: bytes) -> None:
        """The header waits for the first records, so that input refused at once leaves nothing."""
        self.header = bam_header(header_text, self.contigs) if self.binary else header_text
        if self.options.sort:
            libraries = number_libraries(header_text) if self.options.mark_duplicates else None
            memory = self.options.sort_memory or DEFAULT_SORT_MEMORY
            self.sorter = Sorter(
                len(self.contigs.lengths), libraries, memory, self.threads, self.open_scratch
            )

    def pack(self, records: bytes | memoryview) -> bytes | memoryview:
        """The part of writing that any thread may do, at any time."""
        return bgzf.deflate_blocks(records, self.level) if self.binary and not self.sorter else records

    def write(self, block: bytes | memoryview) -> None:
        self.started = True
        if self.sorter:
            self.sorter.add(block)
        else:
            self.put(block)

    def put(self, block: bytes | memoryview) -> None:
        self.mid_block = True
        self.sink.write(self.header)
        self.header = b""
        self.sink.write(block)
        self.mid_block = False

    def finish(self) -> None:
        """Do all but what makes the output look complete."""
        self.started = True
        if self.sorter and self.index_file and self.sink is self.destination:
            self.put_indexed(self.sorter.records(), self.index_file)
        elif self.sorter:
            for block in self.deflated(self.sorter.records()):
                self.put(block)
        self.put(b"")

    def deflated(self, records: Iterator[memoryview]) -> Iterator[bytes]:
        return map_stream(
            partial(bgzf.deflate_block, level=self.level), bgzf.cut_evenly(records), self.threads
        )

    def put_indexed(self, records: Iterator[memoryview], index_file: Destination) -> None:
        index = BamIndex(self.index_suffix, len(self.contigs.lengths), len(self.header))
        for block in self.deflated(index.watch(records)):
            self.put(block)
            index.add_block(len(block))
        index_file.write(index.content())
        index_file.flush()

    def counts(self) -> dict[str, int]:
        """What `finish` has added to the statistics."""
        return self.sorter.counts if self.sorter else {}

    def commit(self) -> None:
        self.destination.write(self.ending)
        self.destination.flush()
        for name, file in self.stale_indexes():
            with blamed_on(name), contextlib.suppress(FileNotFoundError):
                os.unlink(file)
        self.destination.commit()
        if self.index_file is not None:
            self.index_file.commit()
            with contextlib.suppress(OSError):
                os.utime(self.index_file.name)  # htslib warns of an index that is older than its file

    def stale_indexes(self) -> Iterator[tuple[str, str]]:
        """Each name, and what to remove. An earlier file's index would give wrong answers about this one."""
        if self.destination.path is not None:
            for name in index_names(self.destination.name, self.options.format):
                is_renewed = self.index_file is not None and name == self.index_file.name
                yield name, os.path.realpath(name) if is_renewed else name

    def mark_failed(self, error: BaseException) -> None:
        if self.options.format == "sam" and self.started and self.destination.path is None:
            line = (
                b"\n" + FAILURE_LINE if self.mid_block or self.sink is not self.destination else FAILURE_LINE
            )
            self.destination.write_if_possible(
                line, None if isinstance(error, Exception) else PATIENCE_AFTER_SIGNAL
            )
