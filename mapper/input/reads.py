"""Reads from FASTQ, FASTA, BAM or CRAM, single or paired, a chunk at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

from mapper.core.batch import ReadBatch
from mapper.core.destination import Scratch
from mapper.core.errors import EprmapError, quoted
from mapper.core.sam import MAPPER_TAGS
from mapper.core.threads import RunAhead
from mapper.input.barcodes import BarcodeFile, Barcodes, BarcodeSources, is_tag
from mapper.input.chunker import Block, Chunker
from mapper.input.cram_reference import CramReference
from mapper.input.mixed_batch import MixedBatch
from mapper.input.pairing import Pairing
from mapper.input.parser import Parser
from mapper.input.qualities import SAMPLE_SIZE, QualityEncoding, choose_encoding
from mapper.input.read_names import Origin, origin_of
from mapper.input.regrouping import Regrouper
from mapper.input.scanner import PieceReader, Run, find_records
from mapper.input.streams import InputPath, InputStream, open_streams
from mapper.input.text_records import text_records
from mapper.input.verbatim import Verbatim

CHUNK_SIZE = 4096  # reads
_FIRST_CHUNK_SIZE = 64
_GROWTH_DIVISOR = 8  # a chunk holds at most this fraction of the reads before it, so shards stay even
_MOST_MULTIPLE = 4  # of the chunk size, in a long input, so that many threads seldom want the GIL
_MULTIPLE_DIVISOR = 32  # likewise

_SURVEYED = 200  # names
_RUNS_AHEAD = 16  # of records; a piece of text gives one or two
_LAYOUTS = {"FASTQ": "FASTQ", "empty": "FASTQ", "FASTA": "FASTA", "listed": "listed"}
_COMMENT_GROUP = re.compile(rb"[ \t]RG:Z:([!-~]+)")
_TEMPLATE_NAME = re.compile(rb"[ \t]*([^ \t]*?)(?:/\d([:_#][^ \t]*)?)?(?:[ \t]|$)")
_TEXT_TAG = re.compile(rb"[ \t](\w\w):Z:")
_NO_BARCODES = BarcodeSources()


@dataclass(frozen=True)
class Reading:
    """How the files of a run are read."""

    pairing: Pairing = Pairing.NONE  # of the reads of one file, unless it has flags that say
    copy_tags: bool = False  # from comments; those of a BAM always are
    own_tags: tuple[str, ...] = MAPPER_TAGS  # never copied
    keep_read_groups: bool = True  # else a BAM's @RG lines and RG tags make way for another
    comment_groups: frozenset[str] | None = None  # if a comment's RG is copied, the IDs in the header
    qualities: int | None = None  # their offset, if it is not to be found out
    threads: int = 1  # with several, each file is read, inflated and cut in one of its own
    chunk_size: int = CHUNK_SIZE
    open_scratch: Callable[[], Scratch] = Scratch
    cram_reference: CramReference | None = None
    barcodes: BarcodeSources = _NO_BARCODES


@dataclass(eq=False)
class GroupStart:
    """The first chunk of a read group, until its insert size has been learned from it."""

    chunk: "Chunk | None"


class Chunk:
    """Consecutive reads, with both mates of each pair, found but not yet parsed."""

    def __init__(self, blocks: list[Block], parser: Parser, keep_text: bool) -> None:
        self.text: Verbatim | None = None  # if it is to be kept, once the chunk is parsed
        self.group: GroupStart | None = None  # if it is of one read group among several
        self.add_barcodes: Callable[[ReadBatch], None] | None = None
        self._blocks = blocks
        self._parser = parser
        self._keep_text = keep_text
        self._outcome: ReadBatch | EprmapError | None = None

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def parse(self) -> ReadBatch:
        """Check and parse the reads without the GIL. Later calls give the same batch, or the same error."""
        if self._outcome is None:
            self.text = Verbatim(self._blocks) if self._keep_text else None
            try:
                self._outcome = self._parser.parse(self._blocks)
                if self.add_barcodes is not None:
                    self.add_barcodes(self._outcome)
            except EprmapError as error:
                self._outcome = error
            if self.text is not None and isinstance(self._outcome, MixedBatch):
                self.text.renumber(self._outcome.places)
        if isinstance(self._outcome, EprmapError):
            raise self._outcome
        return self._outcome


class ReadSource:
    """The chunks of one input, in order. Only one thread at a time may iterate, and only once."""

    def __init__(self, streams: Sequence[InputStream], reading: Reading, cleanup: ExitStack) -> None:
        """The streams of the reads are followed by those of the barcodes' files."""
        read_files = len(streams) - len(reading.barcodes.files)
        streams, barcode_streams = streams[:read_files], streams[read_files:]
        self.keep_text = False  # in each chunk
        self.needs_pairs = False  # to write that text to two files
        self.label = streams[0].label
        self.header_lines: list[str] = []  # @RG, @PG and @CO of a BAM
        self.notes: list[str] = []  # for the user, on the first reads
        self.warnings: list[str] = []  # likewise, once all have been read
        self.pairing = Pairing.BY_TURNS if len(streams) == 2 else reading.pairing
        self.paired = self.pairing is not Pairing.NONE  # if by flags, some of the first reads are
        self.origins: set[Origin | None] = set()
        self._streams = streams
        self._reading = reading
        self._cleanup = cleanup
        self._chunkers: list[Chunker] = []
        self._scouts: list[RunAhead[Run]] = []
        self._reads_done = 0
        self._regrouper: Regrouper | None = None
        self._groups: dict[int, GroupStart] = {}
        self._encodings: list[QualityEncoding] = []
        is_binary = any(stream.kind in ("BAM", "CRAM") for stream in streams)
        self._parser = self._open_binary() if is_binary else self._open_text()
        self._barcodes = self._open_barcodes(barcode_streams, is_binary) if any(reading.barcodes) else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def watch_origins(self) -> None:
        """Keep in `origins` those of the first reads, and from now on that of each chunk's first."""
        chunker = self._chunkers[0]
        self.origins |= {origin_of(chunker.header(number)) for number in range(chunker.gather(_SURVEYED))}

    def first_tags(self) -> set[str]:
        """The tags of type Z that the first reads carry, whether or not they are copied."""
        chunker = self._chunkers[0]
        headers = map(chunker.header, range(chunker.gather(_SURVEYED)))
        return {name.decode() for header in headers for name in _TEXT_TAG.findall(header)}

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
        count -= count > 0 and self._may_open_pair(count)
        if count == 0:
            raise self._why_ended(counts)
        add_barcodes = None
        if self._barcodes is not None:
            count, add_barcodes = self._take_barcodes(self._barcodes, count)
        if self.origins:
            self.origins.add(origin_of(self._chunkers[0].header(0)))
        if self.needs_pairs and self.pairing is Pairing.BY_FLAGS:
            self._check_all_paired(count)
        self._reads_done += count * len(counts)
        chunk = Chunk([chunker.take(count) for chunker in self._chunkers], self._parser, self.keep_text)
        chunk.add_barcodes = add_barcodes
        if self._regrouper is not None:
            chunk.group = self._groups.setdefault(self._regrouper.take(count), GroupStart(chunk))
            if chunk.group.chunk is chunk:
                with suppress(EprmapError):
                    chunk.parse()  # now, as several threads may want it
        return chunk

    def _check_all_paired(self, count: int) -> None:
        if 2 * sum(map(self._chunkers[0].opens_pair, range(count))) < count:
            raise EprmapError(f"{self.label}: holds reads without a mate, so give --unmapped only once")

    def _take_barcodes(self, barcodes: Barcodes, count: int) -> tuple[int, Callable[[ReadBatch], None]]:
        """For so many records of each file of reads, or for fewer."""
        each = 2 if self.paired and len(self._chunkers) == 1 else 1
        for file in barcodes.files:
            count = each * file.gather(count // each, lambda: quoted(self._chunkers[0].header(0)))
        return count, barcodes.take(count // each)

    def _may_open_pair(self, count: int) -> bool:
        """Whether the last of so many records must wait for the next chunk, where its mate may be."""
        chunker = self._chunkers[0]
        if self.pairing is Pairing.BY_FLAGS:
            return chunker.opens_pair(count - 1)
        if self.pairing is Pairing.BY_NAMES and count > 1:
            return len({_TEMPLATE_NAME.findall(chunker.header(count - back))[0] for back in (1, 2)}) == 2
        return self.pairing is Pairing.BY_TURNS and len(self._chunkers) == 1 and count % 2 == 1

    def _records_wanted(self) -> int:
        """From each file, for the next chunk."""
        if self._regrouper is not None and self._chunkers[0].gather(1):
            return self._regrouper.left_in_block()
        size = min(self._reading.chunk_size, max(_FIRST_CHUNK_SIZE, self._reads_done // _GROWTH_DIVISOR))
        size *= min(max(1, self._reads_done // (_MULTIPLE_DIVISOR * CHUNK_SIZE)), _MOST_MULTIPLE)
        if self.pairing is Pairing.NONE:
            return max(1, size)
        return max(2, size - size % 2 * self.paired) // len(self._chunkers)

    def _why_ended(self, counts: list[int]) -> Exception:
        shorter = counts.index(min(counts))
        for chunker, count in zip(self._chunkers, counts, strict=True):
            if chunker.failure and count == counts[shorter]:
                return chunker.failure
        if not any(counts):
            for file in self._barcodes.files if self._barcodes else ():
                file.check_ended(self.label)
            return StopIteration()
        label, number = self._streams[shorter].label, self._reads_done // len(counts) + 1
        if len(counts) == 1:
            return EprmapError(f"{label}: record {number}: has no mate: the number of reads is odd")
        other = self._streams[1 - shorter].label
        return EprmapError(f"{label}: record {number}: is missing: the file has fewer reads than {other}")

    def _add_chunker(self, runs: Iterator[Run], label: str) -> Chunker:
        self._chunkers.append(chunker := self._new_chunker(runs, label))
        return chunker

    def _runs_of(self, stream: InputStream) -> Iterator[Run]:
        return text_records(stream, _LAYOUTS[stream.kind or ""], self._reading.threads, self._run_ahead)

    def _run_ahead(self, runs: Iterator[Run]) -> Iterator[Run]:
        if self._reading.threads > 1:
            self._scouts.append(runs := self._cleanup.enter_context(RunAhead(runs, _RUNS_AHEAD)))
        return runs

    def _new_chunker(self, runs: Iterator[Run], label: str) -> Chunker:
        chunker = Chunker(runs, label)
        if chunker.gather(1) == 0 and chunker.failure:  # a file that fails before its first record
            raise chunker.failure
        return chunker

    def _open_text(self) -> Parser:
        encodings = self._encodings
        for stream in self._streams:
            if stream.kind not in _LAYOUTS:
                raise stream.wrong_kind("FASTQ, FASTA, BAM or CRAM")
            chunker = self._add_chunker(self._runs_of(stream), stream.label)
            encodings.append(choose_encoding(chunker.quality_range(SAMPLE_SIZE), self._reading.qualities))
            if encodings[-1].note:
                self.notes.append(f"{stream.label}: {encodings[-1].note}")
        barred_tags = self._reading.own_tags if any(map(is_tag, self._reading.barcodes)) else None
        if self._reading.copy_tags:
            barred_tags = self._barred_from_comments()
        return Parser(encodings, self.pairing, barred_tags)

    def _barred_from_comments(self) -> tuple[str, ...]:
        """A read group needs a line in the header, which a comment cannot bring."""
        reading, chunker = self._reading, self._chunkers[0]
        if not reading.keep_read_groups:
            return (*reading.own_tags, "RG")
        headers = map(chunker.header, range(chunker.gather(_SURVEYED)))
        named = {name.decode() for header in headers for name in _COMMENT_GROUP.findall(header)[:1]}
        if unknown := named - (reading.comment_groups or set()):
            outcome = (
                "is left out; give -R" if reading.comment_groups is None else "needs its @RG line; give -H"
            )
            self.notes.append(f"warning: {self.label}: RG:Z:{min(unknown)} in the reads' comments {outcome}")
        return reading.own_tags + ("RG",) * (reading.comment_groups is None)

    def _open_barcodes(self, streams: Sequence[InputStream], is_binary: bool) -> Barcodes:
        files = []
        for stream in streams:
            if stream.kind not in _LAYOUTS:
                raise stream.wrong_kind("a FASTQ file of barcodes")
            if is_binary:
                raise EprmapError(
                    f"{stream.label}: goes with FASTQ; take the barcodes of {self.label} from a tag"
                )
            chunker = self._new_chunker(self._runs_of(stream), stream.label)
            files.append(BarcodeFile(chunker, stream.label, self._encodings[0]))
        return Barcodes(self._reading.barcodes, files, is_binary or self._reading.copy_tags, self.label)

    def _open_binary(self) -> Parser:
        from mapper.input.bam import BamReads

        stream, reading = next(each for each in self._streams if each.kind in ("BAM", "CRAM")), self._reading
        if len(self._streams) > 1:
            raise EprmapError(f"{stream.label}: a {stream.kind} holds both mates; give it alone")
        content = stream.content
        if stream.kind == "CRAM":
            from mapper.input.cram import CramReads

            cram = CramReads(stream, reading.cram_reference, reading.threads, self._cleanup)
            content, self.notes = cram.content, cram.notes
        bam = BamReads(content, stream.label, reading.open_scratch)
        runs = find_records(PieceReader().pieces(bam.content), "listed")
        chunker = self._add_chunker(self._run_ahead(runs), stream.label)
        self.warnings = bam.warnings
        has_pairs = chunker.gather(1) and chunker.opens_pair(0)
        has_pairs = has_pairs or any(map(chunker.opens_pair, range(chunker.gather(CHUNK_SIZE))))
        if has_pairs or self.pairing is Pairing.NONE:
            self.pairing, self.paired = Pairing.BY_FLAGS, bool(has_pairs)
        self._regrouper = bam.regrouper
        self.header_lines = [
            line for line in bam.header_lines if reading.keep_read_groups or not line.startswith("@RG")
        ]
        has_groups = any(line.startswith("@RG") for line in self.header_lines)
        encoding = choose_encoding(None, reading.qualities)
        return Parser([encoding], self.pairing, reading.own_tags + ("RG",) * (not has_groups))


def check_one_file(reading: Reading, file_count: int) -> None:
    if reading.pairing is not Pairing.NONE and file_count > 1:
        raise EprmapError("-p takes one file that holds both mates; give either -p or a second file")


def open_reads(
    reads: InputPath, mates: InputPath | None = None, reading: Reading | None = None
) -> ReadSource:
    """Open one file of reads, or two of mates; `-` is standard input."""
    reading = reading or Reading()
    check_one_file(reading, 1 if mates is None else 2)
    cleanup = ExitStack()
    try:
        paths = [reads] if mates is None else [reads, mates]
        streams = cleanup.enter_context(open_streams([*paths, *reading.barcodes.files], reading.threads))
        return ReadSource(streams, reading, cleanup)
    except BaseException:
        cleanup.close()
        raise
