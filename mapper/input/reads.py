"""Reads from FASTQ, FASTA or unaligned BAM, single or paired, a chunk at a time."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple, Self

from mapper.core.batch import ReadBatch
from mapper.core.errors import EprmapError
from mapper.core.sam import MAPPER_TAGS
from mapper.core.threads import RunAhead
from mapper.input.chunker import Block, Chunker, Run, find_records
from mapper.input.mixed_batch import MixedBatch
from mapper.input.parser import Parser
from mapper.input.qualities import SAMPLE_SIZE, QualityEncoding, detect_encoding
from mapper.input.sources import Source
from mapper.input.streams import InputPath, InputStream, open_streams
from mapper.input.verbatim import Verbatim

CHUNK_SIZE = 4096  # reads
_FIRST_CHUNK_SIZE = 64
_GROWTH_DIVISOR = 8  # a chunk holds at most this fraction of the reads before it, so shards stay even

_RUNS_AHEAD = 16  # pieces of text: the largest block
_LAYOUTS = {"FASTQ": "FASTQ", "empty": "FASTQ", "FASTA": "FASTA"}
_TEMPLATE_NAME = re.compile(rb"[ \t]*([^ \t]*?)(?:/\d)?(?:[ \t]|$)")

_Start = Callable[[Source, str, str], Chunker]  # from a file's content, layout and label


class Chunk:
    """Consecutive reads, with both mates of each pair, found but not yet parsed."""

    def __init__(self, blocks: list[Block], parser: Parser, mixed: bool, keep_text: bool) -> None:
        self.text: Verbatim | None = None  # if it is to be kept, once the chunk is parsed
        self._blocks = blocks
        self._parser = parser
        self._mixed = mixed
        self._keep_text = keep_text
        self._outcome: ReadBatch | EprmapError | None = None

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def parse(self) -> ReadBatch:
        """Check and parse the reads without the GIL. Later calls give the same batch, or the same error."""
        if self._outcome is None:
            self.text = Verbatim(self._blocks) if self._keep_text else None
            try:
                batch = self._parser.parse(self._blocks)
                self._outcome = MixedBatch(batch) if self._mixed else batch
            except EprmapError as error:
                self._outcome = error
        if isinstance(self._outcome, EprmapError):
            raise self._outcome
        return self._outcome


class _Opened(NamedTuple):
    chunkers: list[Chunker]
    parser: Parser
    paired: bool
    header_lines: list[str]
    notes: list[str]


class ReadSource:
    """The chunks of one input, in order. Only one thread at a time may iterate, and only once."""

    def __init__(
        self,
        streams: list[InputStream],
        opened: _Opened,
        scouts: list[RunAhead[Run]],
        chunk_size: int,
        cleanup: ExitStack,
    ) -> None:
        self.paired = opened.paired
        self.keep_text = False  # in each chunk
        self._mixed = False
        self.header_lines = opened.header_lines  # @RG, @PG and @CO of an unaligned BAM
        self.notes = opened.notes  # for the user
        self._chunkers = opened.chunkers
        self._parser = opened.parser
        self._streams = streams
        self._scouts = scouts
        self._chunk_size = chunk_size
        self._cleanup = cleanup
        self._reads_done = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def pair_neighbours(self) -> None:
        """Make mates of single reads that follow each other and share a name, but for a last /1 or /2."""
        if not self.paired:
            self.paired = self._mixed = True

    def fraction_done(self) -> float | None:
        """How much of the input has been read, or None for a pipe."""
        return self._streams[0].fraction_done()

    def serial_seconds(self) -> float:
        """CPU time of the threads that read, inflate and cut the files."""
        return sum(scout.seconds for scout in self._scouts)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Chunk:
        """A fault is raised only after every read before it, so that no chunk size changes the error."""
        wanted = self._records_wanted()
        counts = [chunker.gather(wanted) for chunker in self._chunkers]
        count = min(counts)
        if self._mixed:
            count -= count > 1 and not self._ends_with_pair(count)  # its mate may come next
        elif self.paired and len(counts) == 1:
            count -= count % 2
        if count == 0:
            raise self._why_ended(counts)
        self._reads_done += count * len(counts)
        return Chunk(
            [chunker.take(count) for chunker in self._chunkers], self._parser, self._mixed, self.keep_text
        )

    def _ends_with_pair(self, count: int) -> bool:
        headers = [self._chunkers[0].header(count - back) for back in (1, 2)]
        return len({_TEMPLATE_NAME.findall(header)[0] for header in headers}) == 1

    def _records_wanted(self) -> int:
        """From each file, for the next chunk."""
        size = min(self._chunk_size, max(_FIRST_CHUNK_SIZE, self._reads_done // _GROWTH_DIVISOR))
        return (max(2, size - size % 2) if self.paired else max(1, size)) // len(self._chunkers)

    def _why_ended(self, counts: list[int]) -> Exception:
        shorter = counts.index(min(counts))
        for chunker, count in zip(self._chunkers, counts, strict=True):
            if chunker.failure and count == counts[shorter]:
                return chunker.failure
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
    own_tags: tuple[str, ...] = MAPPER_TAGS,
    threads: int = 1,
    chunk_size: int = CHUNK_SIZE,
) -> ReadSource:
    """Open single reads, interleaved pairs or two files of mates; `-` is standard input.

    Without `keep_read_groups`, an unaligned BAM's @RG lines and RG tags are dropped, to make way for
    another. `own_tags` are never copied. With several `threads`, each file is read, inflated and cut in one
    of its own.
    """
    if interleaved and mates is not None:
        raise EprmapError("-p takes one file that holds both mates; give either -p or a second file")
    with ExitStack() as cleanup:
        streams = cleanup.enter_context(open_streams([reads] if mates is None else [reads, mates]))
        scouts: list[RunAhead[Run]] = []

        def start(content: Source, layout: str, label: str) -> Chunker:
            runs = find_records(content, layout)
            if threads > 1:
                scouts.append(runs := cleanup.enter_context(RunAhead(runs, _RUNS_AHEAD)))
            chunker = Chunker(runs, label)
            if chunker.gather(1) == 0 and chunker.failure:  # a file that fails before its first record
                raise chunker.failure
            return chunker

        if any(stream.kind == "BAM" for stream in streams):
            opened = _open_bam(streams, interleaved, keep_read_groups, own_tags, start)
        else:
            opened = _open_text(streams, interleaved, own_tags if copy_tags else None, start)
        return ReadSource(streams, opened, scouts, chunk_size, cleanup.pop_all())


def _open_text(
    streams: list[InputStream], interleaved: bool, own_tags: tuple[str, ...] | None, start: _Start
) -> _Opened:
    chunkers, encodings, notes = [], [], []
    for stream in streams:
        if stream.kind not in _LAYOUTS:
            raise stream.wrong_kind("FASTQ, FASTA or unaligned BAM")
        chunkers.append(chunker := start(stream.content, _LAYOUTS[stream.kind], stream.label))
        encodings.append(encoding := detect_encoding(chunker.quality_range(SAMPLE_SIZE)))
        if encoding.note:
            notes.append(f"{stream.label}: {encoding.note}")
    paired = interleaved or len(streams) == 2
    barred_tags = (*own_tags, "RG") if own_tags else None  # a comment's read group has no @RG line
    return _Opened(chunkers, Parser(encodings, paired, barred_tags), paired, [], notes)


def _open_bam(
    streams: list[InputStream],
    interleaved: bool,
    keep_read_groups: bool,
    own_tags: tuple[str, ...],
    start: _Start,
) -> _Opened:
    from mapper.input.bam import UnalignedBam

    stream = next(stream for stream in streams if stream.kind == "BAM")
    if len(streams) > 1:
        raise EprmapError(f"{stream.label}: a BAM holds both mates; give it alone")
    bam = UnalignedBam(stream.content)
    chunker = start(bam.content, "listed", stream.label)
    paired = interleaved or bam.paired
    lines = [line for line in bam.header_lines if keep_read_groups or not line.startswith("@RG")]
    barred_tags = own_tags if any(line.startswith("@RG") for line in lines) else (*own_tags, "RG")
    return _Opened([chunker], Parser([QualityEncoding()], paired, barred_tags), paired, lines, [])
