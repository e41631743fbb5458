"""Unaligned BAM, read through pysam and listed as text for the same parser as FASTQ."""

import os
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import suppress

import pysam

from mapper.core.errors import quoted
from mapper.core.threads import RunAhead
from mapper.input.sources import PIECE_SIZE, Generated, SourceError, pieces_of
from mapper.input.streams import InputStream

_KEPT_HEADER_LINES = ("@RG\t", "@PG\t", "@CO\t")
_COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")
_PAIRED, _UNMAPPED, _REVERSE, _FIRST, _SECOND, _FAILED_CHECKS = 0x1, 0x4, 0x10, 0x40, 0x80, 0x200
_ROLE = _PAIRED | _FIRST | _SECOND
_ROLE_OF_MATE = {_PAIRED | _FIRST: _PAIRED | _SECOND, _PAIRED | _SECOND: _PAIRED | _FIRST}
_NOT_PRIMARY = 0x100 | 0x800
_FIXED_FIELDS = 11
_PIECES_AHEAD = 8
_DAMAGED = "the BAM data is truncated or corrupt"
_FORBIDDEN = "has a name, a quality or a tag that SAM forbids"


class UnalignedBam:
    """`content` has the chunker's "listed" layout. The other fields are set once any of it has been read.

    htslib gets the file through a pipe, already inflated, so that the checks of every input apply and a
    pipe is opened once. It works in a thread because it ignores Ctrl-C while it waits.
    """

    def __init__(self, stream: InputStream) -> None:
        self.header_lines: list[str] = []
        self.paired = False
        self._stream = stream
        self._feed_failure: Exception | None = None
        self.content = Generated(stream.cleanup.enter_context(RunAhead(self._pieces(), _PIECES_AHEAD)))

    def _feed(self, descriptor: int) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])  # the reader may stop first
        with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
            try:
                for piece in pieces_of(self._stream.content):
                    pipe.write(piece)
            except BrokenPipeError:
                pass
            except Exception as failure:  # set before the pipe closes, so never taken for the end
                self._feed_failure = failure

    def _records(self) -> Iterator[pysam.AlignedSegment]:
        reading_end, writing_end = os.pipe()
        threading.Thread(target=self._feed, args=(writing_end,), name="bam-feed", daemon=True).start()
        verbosity = pysam.set_verbosity(0)  # htslib would add lines of its own to an error
        try:
            with (
                open(reading_end, "rb", buffering=0) as pipe,
                pysam.AlignmentFile(pipe, check_sq=False) as bam,
            ):
                lines = re.split("[\r\n]", str(bam.header))
                self.header_lines += (line for line in lines if line.startswith(_KEPT_HEADER_LINES))
                yield from bam.fetch(until_eof=True)
        except (OSError, ValueError):
            raise self._feed_failure or SourceError(_DAMAGED) from None
        finally:
            pysam.set_verbosity(verbosity)
        if self._feed_failure:
            raise self._feed_failure

    def _listings(self) -> Iterator[str]:
        records = self._records()
        for number, record in enumerate(records):
            role = record.flag & _ROLE
            if number == 0:
                self.paired = bool(role & _PAIRED)
            listing = _listing(record)
            if bool(role & _PAIRED) != self.paired:
                raise SourceError("paired and single reads are mixed; split them with `samtools view -f 1`")
            if not self.paired:
                yield listing
                continue
            mate = next(records, None)
            if mate is None or mate.flag & _ROLE != _ROLE_OF_MATE.get(role):
                name = quoted((record.query_name or "").encode())
                raise SourceError(f"{name} is not followed by its mate; group them with `samtools collate`")
            yield listing + _listing(mate) if role & _FIRST else _listing(mate) + listing

    def _pieces(self) -> Iterator[bytes]:
        listings: list[str] = []
        size = 0
        try:
            for listing in self._listings():
                listings.append(listing)
                size += len(listing)
                if size >= PIECE_SIZE:
                    yield "".join(listings).encode()
                    listings, size = [], 0
        except SourceError:
            yield "".join(listings).encode()  # the records before a fault give it its number
            raise
        yield "".join(listings).encode()


def _listing(record: pysam.AlignedSegment) -> str:
    flag = record.flag
    if flag & (_UNMAPPED | _NOT_PRIMARY) != _UNMAPPED:
        raise SourceError(
            "is aligned already; make the file unaligned with `samtools collate | samtools reset`"
        )
    try:
        line = record.to_string()
        field_count = _FIXED_FIELDS + len(record.get_tags())
    except (ValueError, KeyError):
        raise SourceError(_FORBIDDEN) from None
    name, _, _, _, _, _, _, _, _, bases, qualities, *tags = line.split("\t")
    if _FIXED_FIELDS + len(tags) != field_count or "\n" in line or "\r" in line or " " in name:
        raise SourceError(_FORBIDDEN)
    if bases == "*":
        bases = ""
    if qualities == "*" and record.query_qualities is None:  # a lone base of Q9 is written `*` too
        qualities = ""
    if flag & _REVERSE:
        bases, qualities = bases.translate(_COMPLEMENT)[::-1], qualities[::-1]
    header = "\t".join([name, *tags])
    return f"@{header}\n{bases}\n{'-' if flag & _FAILED_CHECKS else '+'}\n{qualities}\n"
