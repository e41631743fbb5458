"""A CRAM as a source of BAM. htslib decodes it between two pipes, in a thread that nothing need wait for.

Left alone, htslib looks for a contig that it was not given: on a server, and wherever the header points.
So it is given every contig of the header, and those that we lack cannot be read.
"""

import contextlib
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TypeVar

from mapper.core.errors import EprmapError, printable, quoted
from mapper.core.sam import CONTIG_LIMIT
from mapper.core.threads import RunAhead
from mapper.input.cram_decoder import CramDecoder
from mapper.input.cram_reference import Contig, CramReference
from mapper.input.decompression import MAGIC_SIZE, decompressed
from mapper.input.sources import Generated, Peeked, Source, SourceError, pieces_of
from mapper.input.streams import InputStream

Result = TypeVar("Result")

_MOST_THREADS = 8  # more could not keep one thread busy that lists the records
_END_SIZE = 29
_END = re.compile(rb"\xe0EOF(.{25}|.{17})\Z", re.DOTALL)  # the last, empty container of versions 3 and 2.1
_DAMAGED = "the CRAM data is truncated or corrupt"
_REMEDY = "give the FASTA file that it was made with as --reads-reference"
_CONTIG_NAME = re.compile(rb"[!-~]{1,1000}")  # htslib would not find any other in a .fai
_CHECKSUM = re.compile(rb"^@SQ(?=.*\tSN:(\S+))(?=.*\tM5:(\w+))", re.MULTILINE)


def _in_background(job: Callable[[], Result]) -> RunAhead[Result]:
    """`next` waits for the result, and can be interrupted."""
    return RunAhead((each() for each in [job]), 1)


def _feed(source: Source, descriptor: int) -> None:
    """htslib takes a file that was cut between two containers for whole."""
    tail = b""
    with contextlib.suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        for piece in pieces_of(source):
            pipe.write(piece)
            tail = (tail + piece[-_END_SIZE:])[-_END_SIZE:]
    if not _END.search(tail):
        raise SourceError(_DAMAGED)


class CramReads:
    def __init__(
        self, stream: InputStream, reference: CramReference | None, threads: int, cleanup: ExitStack
    ) -> None:
        self.notes: list[str] = []
        self._label = stream.label
        self._lack = ""  # what the reference lacks
        source, sink = os.pipe()
        self._fed = _in_background(lambda: _feed(stream.content, sink))
        try:
            decoder = next(_in_background(lambda: CramDecoder(source, min(threads, _MOST_THREADS))))
            if contigs := self._contigs_of(decoder):
                self._give_reference(decoder, contigs, reference)
        except OSError:
            raise EprmapError(f"{self._label}: {_DAMAGED}") from None
        decoded, target = os.pipe()
        self._decoded = cleanup.enter_context(io.FileIO(decoded))
        self._has_succeeded = _in_background(lambda: decoder.decode_into(target))
        self.content = Generated(self._pieces())

    def _contigs_of(self, decoder: CramDecoder) -> list[Contig]:
        checksums = {name: each.decode().lower() for name, each in _CHECKSUM.findall(decoder.header_text())}
        contigs = decoder.contigs()
        for name, length in contigs:
            if not _CONTIG_NAME.fullmatch(name) or not 0 < length <= CONTIG_LIMIT:
                raise EprmapError(f"{self._label}: contig {quoted(name)}: SAM forbids its name or length")
        return [Contig(name.decode(), length, checksums.get(name)) for name, length in contigs]

    def _give_reference(
        self, decoder: CramDecoder, contigs: list[Contig], reference: CramReference | None
    ) -> None:
        if reference is None:
            raise EprmapError(f"{self._label}: is an aligned CRAM, which cannot be read here")
        starts = [reference.start_of(contig) for contig in contigs]
        if lacking := [contig.name for contig, start in zip(contigs, starts, strict=True) if start is None]:
            holder = printable(reference.fasta or "the index")
            self._lack = f"{holder} lacks {len(lacking):,} of its contigs, such as {lacking[0]}"
            self.notes.append(f"{self._label}: {self._lack}; if reads need them, {_REMEDY}")
        table = [(contig.name, contig.length, start) for contig, start in zip(contigs, starts, strict=True)]
        with reference.copy().named(table) as path:
            decoder.use_reference(path)

    def _pieces(self) -> Iterator[bytes]:
        """A failure names no record: how many come before it depends on htslib's threads."""
        try:
            blocks = Peeked(self._decoded, MAGIC_SIZE)
            yield from pieces_of(decompressed(blocks, blocks.head))
            if next(self._has_succeeded):
                next(self._fed)
                return
            cause = f"cannot be decoded: {self._lack}; {_REMEDY}" if self._lack else _DAMAGED
        except SourceError as failure:
            cause = str(failure)
        except OSError:
            cause = _DAMAGED
        raise EprmapError(f"{self._label}: {cause}")
