"""The records of a file of FASTQ or FASTA, found by as many threads as a run needs."""

from collections.abc import Callable, Iterator

from mapper.core.threads import MANY_THREADS, Pool
from mapper.input.scanner import Piece, PieceReader, Run, find_records
from mapper.input.sources import FileTail
from mapper.input.streams import InputStream

LARGE_PIECE = 1 << 21  # a helper takes the GIL once for each


def text_records(
    stream: InputStream, layout: str, threads: int, run_ahead: Callable[[Iterator[Run]], Iterator[Run]]
) -> Iterator[Run]:
    """A pipe gets no helpers: waiting for large pieces would hold back the reads that have come."""
    if threads < MANY_THREADS or not stream.file.can_rewind:
        return run_ahead(find_records(PieceReader().pieces(stream.content), layout))
    helpers = stream.cleanup.enter_context(Pool(1 + threads // MANY_THREADS))
    runs = find_records(scanned_pieces(stream, layout, helpers), layout)
    return runs if stream.is_plain else run_ahead(runs)


def scanned_pieces(stream: InputStream, layout: str, helpers: Pool) -> Iterator[Piece]:
    """Of a plain file, the helpers also read the whole pieces that it had when it was opened."""
    reader, rest, file = PieceReader(), stream.content, stream.file.source

    def piece_at(offset: int) -> Piece:
        return reader.piece(FileTail(file, offset), LARGE_PIECE).scanned(layout)

    if stream.is_plain:
        stop = stream.file.status.st_size // LARGE_PIECE * LARGE_PIECE
        yield from helpers.map(piece_at, range(0, stop, LARGE_PIECE))
        rest = FileTail(file, stop)
    yield from helpers.map(lambda piece: piece.scanned(layout), reader.large_pieces(rest, LARGE_PIECE))
