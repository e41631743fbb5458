"""Reads from FASTQ, FASTA or unaligned BAM, single or paired, a chunk at a time."""

import queue
import threading
import time
from contextlib import ExitStack
from typing import NamedTuple, Self

from mapper.align.batch import ReadBatch
from mapper.errors import EprmapError
from mapper.formats.cutter import Block, Cutter
from mapper.formats.parser import Parser
from mapper.formats.qualities import SAMPLE_SIZE, QualityEncoding, detect_encoding
from mapper.formats.spans import SpanReader, helpers_for
from mapper.formats.streams import InputPath, InputStream, open_streams

CHUNK_SIZE = 4096  # reads
_FIRST_CHUNK_SIZE = 64
_GROWTH_DIVISOR = 8  # a chunk holds at most this share of the reads before it, so shards stay even

# What the mapper writes itself, and CG, which BAM readers would take for the record's CIGAR.
MAPPER_TAGS = ("AS", "CG", "MC", "MD", "MQ", "NH", "NM", "SA", "X0", "XK", "XS", "ms")
_LAYOUTS = {"FASTQ": "FASTQ", "empty": "FASTQ", "FASTA": "FASTA"}


class Chunk:
    """Consecutive reads, with both mates of each pair, found but not yet parsed."""

    def __init__(self, blocks: list[Block], parser: Parser) -> None:
        self._blocks = blocks
        self._parser = parser
        self._outcome: ReadBatch | EprmapError | None = None

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def parse(self) -> ReadBatch:
        """Check and parse the reads without the GIL. Later calls give the same batch, or the same error."""
        if self._outcome is None:
            try:
                self._outcome = self._parser.parse(self._blocks)
            except EprmapError as error:
                self._outcome = error
        if isinstance(self._outcome, EprmapError):
            raise self._outcome
        return self._outcome


class _Scout:
    """Gathers a file's next block while the last is being mapped.

    Its thread is a daemon and nobody joins it, so a stalled pipe cannot keep the process alive.
    """

    def __init__(self, cutter: Cutter, cleanup: ExitStack) -> None:
        self._requests: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._idle = threading.Event()
        self._idle.set()
        self._failure: Exception | None = None
        self.cutter = cutter
        self.seconds = 0.0
        threading.Thread(target=self._serve, name="scout", daemon=True).start()
        cleanup.callback(self._close)

    def _serve(self) -> None:
        for wanted in iter(self._requests.get, None):
            try:
                self.cutter.gather(wanted)
            except Exception as error:
                self._failure = error
            self.seconds = time.thread_time()
            self._idle.set()

    def _close(self) -> None:
        self._failure = ValueError("the reads have been closed")
        self._requests.put(None)
        self._idle.set()

    def begin(self, wanted: int) -> None:
        self._idle.clear()
        self._requests.put(wanted)

    def wait(self) -> None:
        if self._failure is None:
            self._idle.wait()
        if self._failure is not None:
            raise self._failure


class _Opened(NamedTuple):
    cutters: list[Cutter]
    parser: Parser
    paired: bool
    header_lines: list[str]
    notes: list[str]
    span_readers: list[SpanReader]


class ReadSource:
    """The chunks of one input, in order. Only one thread at a time may iterate, and only once."""

    def __init__(
        self,
        streams: list[InputStream],
        opened: _Opened,
        scouts: list[_Scout],
        chunk_size: int,
        cleanup: ExitStack,
    ) -> None:
        self.paired = opened.paired
        self.header_lines = opened.header_lines  # @RG, @PG and @CO of an unaligned BAM
        self.notes = opened.notes  # for the user
        self._cutters = opened.cutters
        self._parser = opened.parser
        self._span_readers = opened.span_readers
        self._streams = streams
        self._scouts = scouts
        self._chunk_size = chunk_size
        self._cleanup = cleanup
        self._reads_done = 0
        self._wanted = self._records_wanted()
        self._busy_scouts = scouts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def share_done(self) -> float | None:
        """How much of the input has been read, or None for a pipe."""
        return self._streams[0].share_done()

    def serial_seconds(self) -> float:
        """CPU time that threads of this source have spent on steps that a file allows only one at a time."""
        scouting = sum(scout.seconds for scout in self._scouts)
        return scouting + sum(reader.serial_seconds() for reader in self._span_readers)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Chunk:
        """A fault is raised only after every read before it, so that no chunk size changes the error."""
        for scout in self._busy_scouts:
            scout.wait()
        counts = [cutter.gather(self._wanted) for cutter in self._cutters]
        count = min(counts)
        if self.paired and len(counts) == 1:
            count -= count % 2
        if count == 0:
            raise self._why_ended(counts)
        self._reads_done += count * len(counts)
        blocks = [cutter.take(count) for cutter in self._cutters]
        self._wanted = self._records_wanted()
        # Where spans come, other threads are ahead already.
        self._busy_scouts = [scout for scout in self._scouts if scout.cutter.spans is None]
        for scout in self._busy_scouts:
            scout.begin(self._wanted)
        return Chunk(blocks, self._parser)

    def _records_wanted(self) -> int:
        """From each file, for the next chunk."""
        size = min(self._chunk_size, max(_FIRST_CHUNK_SIZE, self._reads_done // _GROWTH_DIVISOR))
        return (max(2, size - size % 2) if self.paired else max(1, size)) // len(self._cutters)

    def _why_ended(self, counts: list[int]) -> Exception:
        shorter = counts.index(min(counts))
        for cutter, count in zip(self._cutters, counts, strict=True):
            if cutter.failure and count == counts[shorter]:
                return cutter.failure
        if not any(counts):
            return StopIteration()
        label, number = self._streams[shorter].label, self._reads_done // len(counts) + 1
        if len(counts) == 1:
            return EprmapError(f"{label}: record {number}: has no mate: the number of reads is odd")
        other = self._streams[1 - shorter].label
        return EprmapError(f"{label}: record {number}: is missing: the file has fewer reads than {other}")


def open_reads(
    reads: InputPath,
    mates: InputPath | None = None,
    *,
    interleaved: bool = False,
    copy_tags: bool = False,
    keep_read_groups: bool = True,
    threads: int = 1,
    chunk_size: int = CHUNK_SIZE,
) -> ReadSource:
    """Open single reads, interleaved pairs or two files of mates; `-` is standard input.

    Without `keep_read_groups`, an unaligned BAM's @RG lines and RG tags are dropped, to make way for
    another. With several `threads`, each file is read, inflated and cut in one of its own, and with
    many, in several.
    """
    if interleaved and mates is not None:
        raise EprmapError("-p takes one file that holds both mates; give either -p or a second file")
    with ExitStack() as cleanup:
        streams = cleanup.enter_context(open_streams([reads] if mates is None else [reads, mates]))
        if any(stream.kind == "BAM" for stream in streams):
            opened = _open_bam(streams, interleaved, keep_read_groups)
        else:
            opened = _open_text(streams, interleaved, copy_tags, threads)
        scouts = [_Scout(cutter, cleanup) for cutter in opened.cutters] if threads > 1 else []
        return ReadSource(streams, opened, scouts, chunk_size, cleanup.pop_all())


def _open_text(streams: list[InputStream], interleaved: bool, copy_tags: bool, threads: int) -> _Opened:
    cutters, encodings, notes, readers = [], [], [], []
    for stream in streams:
        if stream.kind not in _LAYOUTS:
            raise stream.wrong_kind("FASTQ, FASTA or unaligned BAM")
        layout = _LAYOUTS[stream.kind]
        if helpers := helpers_for(stream, threads):
            readers.append(reader := SpanReader(stream, layout, helpers))
            cutters.append(cutter := Cutter(reader.rest, layout, stream.label, reader.spans))
        else:
            cutters.append(cutter := Cutter(stream.content, layout, stream.label))
        _gather_start(cutter)
        encodings.append(encoding := detect_encoding(cutter.quality_range(SAMPLE_SIZE)))
        if encoding.note:
            notes.append(f"{stream.label}: {encoding.note}")
    paired = interleaved or len(streams) == 2
    barred_tags = (*MAPPER_TAGS, "RG") if copy_tags else None  # a comment's read group has no @RG line
    return _Opened(cutters, Parser(encodings, paired, barred_tags), paired, [], notes, readers)


def _open_bam(streams: list[InputStream], interleaved: bool, keep_read_groups: bool) -> _Opened:
    from mapper.formats.unaligned_bam import UnalignedBam

    stream = next(stream for stream in streams if stream.kind == "BAM")
    if len(streams) > 1:
        raise EprmapError(f"{stream.label}: a BAM holds both mates; give it alone")
    bam = UnalignedBam(stream)
    cutter = Cutter(bam.content, "listed", stream.label)
    _gather_start(cutter)
    paired = interleaved or bam.paired
    lines = [line for line in bam.header_lines if keep_read_groups or not line.startswith("@RG")]
    barred_tags = MAPPER_TAGS if any(line.startswith("@RG") for line in lines) else (*MAPPER_TAGS, "RG")
    return _Opened([cutter], Parser([QualityEncoding()], paired, barred_tags), paired, lines, [], [])


def _gather_start(cutter: Cutter) -> None:
    """Find the first record, and refuse at once a file that fails before it."""
    if cutter.gather(1) == 0 and cutter.failure:
        raise cutter.failure
