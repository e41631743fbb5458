"""An output of SAM, BAM or CRAM, from its header to the moment that it is complete."""

import contextlib
import os
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mapper.core.destination import Destination, Scratch, blamed_on, open_destination, open_spool
from mapper.core.options import Options
from mapper.core.replacing import check_removable
from mapper.core.threads import Pool
from mapper.output import bgzf, htslib
from mapper.output.deflation import FASTEST_LEVEL
from mapper.output.header import Contigs, libraries_of
from mapper.output.indexes import LONGEST_BAI_CONTIG, commit_indexed, stale_indexes, take_content
from mapper.output.sorting.coverage import Coverage
from mapper.output.sorting.duplication import Duplication
from mapper.output.sorting.sorter import Sorter

if TYPE_CHECKING:
    from mapper.output.fragments import FragmentFile

INDEX_SUFFIXES = {"sam": (), "bam": (".bai", ".csi"), "cram": (".crai",)}
DUPLICATION_ENDING = ".duplication_metrics.txt"
COVERAGE_ENDINGS = (".mosdepth.summary.txt", ".mosdepth.global.dist.txt")  # MultiQC goes by these
DEFAULT_SORT_MEMORY = 768 << 20
FRAGMENTS_SHARE = 8  # a pair's records are about seven times the size of its fragment
SORTED_LEVEL = 2  # the fastest whose files stay near the size of samtools'; they are kept for years
# SAM has no end mark to leave out and readers pass over a lack of CRAM's,
# so a failed stream ends in a line that no parser takes for a record.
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


def share_memory(options: Options) -> tuple[int, int]:
    """For sorting records, and fragments."""
    memory = options.sort_memory or DEFAULT_SORT_MEMORY
    if options.sort and options.fragments is not None:
        return memory - memory // FRAGMENTS_SHARE, memory // FRAGMENTS_SHARE
    return memory, memory


def is_null(destination: Destination) -> bool:
    return os.path.samestat(os.fstat(destination.file.fileno()), os.stat(os.devnull))


class Output:
    """SAM or BAM. Call `start`, `write` with each block from `pack`, `finish` and `commit`.

    htslib writes a file itself. It would not let a signal interrupt it behind a slow reader, and fails on a
    non-blocking pipe, so what it makes for a stream goes to a spool, and we pass that on.
    """

    def __init__(
        self,
        destination: Destination,
        options: Options,
        contigs: Contigs,
        resources: contextlib.ExitStack,
        suffix: str | None = None,
    ) -> None:
        """`suffix` chooses the kind of index."""
        self.destination = destination
        self.options = options
        self.contigs = contigs
        self.format = options.output_format or "sam"
        self.binary = self.format != "sam" or options.sort  # whether `pack` takes BAM records
        self.level = SORTED_LEVEL if options.sort else FASTEST_LEVEL
        if options.compression_level is not None:
            self.level = options.compression_level
        self.has_header = self.started = self.mid_block = False
        self.ending = bgzf.END_OF_FILE if self.format == "bam" else b""
        self.sorter: Sorter | None = None
        self.duplication: Duplication | None = None
        self.coverage: Coverage | None = None
        self.index_suffix = suffix or index_suffix(self.format, contigs)
        self.index_file: Destination | None = None
        if options.sort and self.format != "sam" and destination.path is not None:
            self.index_file = resources.enter_context(open_destination(destination.name + self.index_suffix))
        for _, file in self.stale_indexes():
            check_removable(file)
        resources.enter_context(htslib.silenced())
        with blamed_on(destination.name):
            self.spool = resources.enter_context(open_spool(buffering=0))  # or for a file, its index
            target = self.spool if destination.path is None else destination.file
            self.file = htslib.HtsFile(target.fileno(), self.mode())
        resources.callback(self.file.detach)
        if destination.path is not None:
            destination.send = self.file.write
        self.scratches = resources.enter_context(contextlib.ExitStack())  # they must outlast the pool
        self.pool = resources.enter_context(Pool(options.threads))
        self.fragments = (
            None if options.fragments is None else self.open_fragments(options.fragments, resources)
        )
        self.wants_records = not (self.fragments and not options.sort and is_null(destination))

    def mode(self) -> str:
        return "wb" if self.format == "bam" else "w"

    def open_scratch(self) -> Scratch:
        return self.scratches.enter_context(Scratch(self.destination))

    def open_fragments(self, path: str, resources: contextlib.ExitStack) -> "FragmentFile":
        from mapper.output.fragments import FragmentFile  # other runs need not load it

        destination = resources.enter_context(open_destination(path))
        sorter = Sorter(
            len(self.contigs.lengths),
            None,
            share_memory(self.options)[1],
            self.pool,
            lambda: self.scratches.enter_context(Scratch(destination)),
        )
        wants_csi = ".csi" in (self.index_suffix, index_suffix("bam", self.contigs))
        return FragmentFile(
            destination, self.contigs, self.options.cell is not None, wants_csi, sorter, resources
        )

    def start(self, header_text: bytes) -> None:
        """The header waits for the first records, so that input refused at once leaves nothing."""
        self.header_text = header_text
        self.header = htslib.Header(header_text, self.contigs.names, self.contigs.lengths)
        if self.options.sort:
            self.start_sorting()

    def start_sorting(self) -> None:
        if self.options.mark_duplicates:
            self.duplication = Duplication(libraries_of(self.header_text), self.options)
        memory, _ = share_memory(self.options)
        self.sorter = Sorter(
            len(self.contigs.lengths), self.duplication, memory, self.pool, self.open_scratch
        )

    def measure_coverage(self) -> None:
        """Of sorted records, for `metrics`. Call it before `finish`."""
        self.coverage = Coverage(self.contigs.names, self.contigs.lengths)

    def pack(self, records: bytes | memoryview) -> bytes | memoryview:
        """The part of writing that any thread may do, at any time."""
        if self.sorter:
            return self.sorter.pack(records)
        return bgzf.deflate_blocks(records, self.level) if self.format == "bam" else records

    def write(self, block: bytes | memoryview) -> None:
        self.started = True
        if self.sorter:
            self.sorter.add(block)
        else:
            self.put(block)

    def put(self, block: bytes | memoryview) -> None:
        self.mid_block = True
        if not self.has_header:
            self.has_header = True
            self.put_header()
        self.put_records(block)
        self.mid_block = False

    def put_header(self) -> None:
        if self.format == "sam":  # after a header of its own, htslib waits for the disk
            self.destination.write(self.header_text)
        else:
            with blamed_on(self.destination.name):
                self.file.write_header(self.header)
            self.relay()

    def put_records(self, block: bytes | memoryview) -> None:
        self.destination.write(block)

    def relay(self) -> None:
        if self.destination.path is None:
            self.destination.write(take_content(self.spool))

    def finish(self) -> None:
        """Do all but what makes a stream look complete."""
        self.started = True
        self.put(b"")
        if self.sorter:
            pieces = self.sorter.records()
            self.put_sorted(self.coverage.watch(pieces, self.pool) if self.coverage else pieces)
        if self.fragments:
            self.fragments.finish()
        self.finish_file()
        if self.index_file is not None:
            self.index_file.flush()

    def finish_file(self) -> None:
        """Write whatever is held back."""

    def put_sorted(self, pieces: Iterator[memoryview]) -> None:
        if self.format == "bam":
            self.put_sorted_bam(pieces)
        else:
            for block in self.pool.map(self.header.as_sam, pieces) if self.format == "sam" else pieces:
                self.put(block)

    def put_sorted_bam(self, pieces: Iterator[memoryview]) -> None:
        def deflate(cut: bgzf.Cut) -> tuple[memoryview, "array[int]", memoryview]:
            return *bgzf.deflate_contents(cut.contents, self.level), htslib.extents_of(cut.piece)

        index = None
        if self.index_file is not None:
            index = htslib.BamIndex(
                self.index_suffix, len(self.contigs.lengths), self.destination.file.tell()
            )
        with blamed_on(self.destination.name):
            for blocks, sizes, extents in self.pool.map(deflate, bgzf.cut_evenly(pieces)):
                self.put(blocks)
                if index is not None:
                    index.add(extents, sizes)
            if index is not None and self.index_file is not None:
                index.save(f"/dev/fd/{self.spool.fileno()}")
                self.index_file.write(take_content(self.spool))

    def counts(self) -> dict[str, int]:
        """What `finish` has added to the statistics."""
        parts = filter(None, [self.duplication, self.fragments])
        return {name: count for part in parts for name, count in part.counts().items()}

    def metric_endings(self) -> list[str]:
        """Of the names of the files that `metrics` will give."""
        return [DUPLICATION_ENDING] * self.options.mark_duplicates + [*COVERAGE_ENDINGS] * bool(self.coverage)

    def histograms(self) -> dict[str, Counter[int]]:
        parts = filter(None, [self.duplication, self.fragments])
        return {name: bins for part in parts for name, bins in part.histograms().items()}

    def metrics(self, sample: str) -> dict[str, str]:
        """What `finish` has measured: the text of each file, by its ending."""
        texts = [self.duplication.metrics(sample)] if self.duplication else []
        texts += [self.coverage.summary(), self.coverage.distribution()] if self.coverage else []
        return dict(zip(self.metric_endings(), texts, strict=True))

    def commit(self) -> None:
        self.destination.write(self.ending)
        commit_indexed(self.destination, self.index_file, self.stale_indexes())
        if self.fragments:
            self.fragments.commit()

    def stale_indexes(self) -> list[tuple[str, str]]:
        return stale_indexes(
            self.destination, index_names(self.destination.name, self.format), self.index_file
        )

    def mark_failed(self, error: BaseException) -> None:
        if self.format != "bam" and self.started and self.destination.path is None:
            line = b"\n" + FAILURE_LINE if self.mid_block else FAILURE_LINE
            self.destination.write_if_possible(
                line, None if isinstance(error, Exception) else PATIENCE_AFTER_SIGNAL
            )
