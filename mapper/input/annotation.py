"""GTF and GFF3: the exons of each transcript. No other feature counts, and the lines may be in any order."""

import re
from array import array
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from mapper.core.errors import EprmapError
from mapper.input.cells import position_in, unquoted
from mapper.input.sources import SourceError, pieces_of
from mapper.input.streams import open_streams
from mapper.input.text_lines import require_text, split_lines

SIZE_LIMIT = 64 << 30
MOST_EXONS = 50_000_000
COLUMNS = 9
STRANDS = {b"+": b"+", b"-": b"-", b".": b".", b"?": b"."}
TRANSCRIPT_ID = re.compile(rb'transcript_id(?<![^;\s]transcript_id) +(?:"([^"]*)"|([^";\s]+))')
PARENT = re.compile(rb"Parent(?<![^;\s]Parent)=([^;]*)")

Spans = defaultdict[bytes, "array[int]"]  # starts and stops, by a transcript's strand followed by its name


def _spans() -> Spans:
    return defaultdict(partial(array, "Q"))


@dataclass
class ContigGenes:
    exons: Spans = field(default_factory=_spans)
    extents: Spans = field(default_factory=_spans)  # by GTF's `transcript` lines

    def transcripts(self) -> Iterator[tuple[bytes, list[tuple[int, int]]]]:
        """The strand and name of each, and its exons in order.

        UCSC gives the copies of a transcript one name. Only their `transcript` lines tell them apart.
        """
        for key, bounds in self.exons.items():
            exons = _sorted_spans(bounds)
            copies = _sorted_spans(self.extents.get(key, ()))
            if len(copies) < 2:
                yield key, exons
                continue
            yield from ((key, copy) for copy in _part(exons, copies))


def _sorted_spans(bounds: Sequence[int]) -> list[tuple[int, int]]:
    return sorted(set(zip(bounds[::2], bounds[1::2], strict=True)))


def _part(exons: list[tuple[int, int]], copies: list[tuple[int, int]]) -> Iterator[list[tuple[int, int]]]:
    """Cut wherever a copy begins that overlaps no earlier one."""
    first = reach = 0
    for start, stop in copies:
        if start >= reach and (cut := bisect_left(exons, (start, 0))) > first:
            yield exons[first:cut]
            first = cut
        reach = max(reach, stop)
    if first < len(exons):
        yield exons[first:]


def read_annotation(path: str) -> dict[str, ContigGenes]:
    """By the name of the contig. Positions count from 0, and a stop is the first base beyond."""
    contigs: defaultdict[bytes, ContigGenes] = defaultdict(ContigGenes)
    with open_streams([path]) as (stream,):
        require_text(stream, "GTF or GFF3")
        number, exon_count = 1, 0
        try:
            for line in split_lines(stream, SIZE_LIMIT):
                columns = line.split(b"\t", COLUMNS - 1)
                if len(columns) == COLUMNS and not line.startswith(b"#") and not line.isspace():
                    exon_count += _add_feature(columns, contigs)
                elif line.startswith((b"##FASTA", b">")):
                    deque(pieces_of(stream.content), maxlen=0)  # damage may show only at the end
                    break
                else:
                    _check_remark(line)
                if exon_count > MOST_EXONS:
                    raise SourceError(f"the file has more than {MOST_EXONS:,} exons")
                number += 1
        except SourceError as cause:
            raise EprmapError(f"{stream.label}: line {number}: {cause}") from None
    return {name.decode(errors="replace"): genes for name, genes in contigs.items() if genes.exons}


def _check_remark(line: bytes) -> None:
    if line.strip() and not line.lstrip().startswith((b"#", b"track ", b"browser ")):
        raise SourceError("does not have the nine columns of GTF or GFF3, with tabs between them")


def _add_feature(columns: list[bytes], contigs: defaultdict[bytes, ContigGenes]) -> int:
    """Count the exons that it adds."""
    if columns[-1].startswith(b'"'):
        columns = list(map(unquoted, columns))
    contig, _, kind, first_cell, last_cell, _, strand, _, attributes = columns
    first, last = position_in(first_cell), position_in(last_cell)
    if first is None or last is None:
        raise SourceError("columns 4 and 5 are not positions, so this is not GTF or GFF3")
    if kind == b"exon":
        names = _parents(attributes)
        if not names:
            raise SourceError('the exon names no transcript, by transcript_id "NAME" or by Parent=NAME')
        spans = contigs[contig].exons
    elif kind == b"transcript":
        names, spans = _transcript_id(attributes), contigs[contig].extents
    else:
        return 0
    if not 1 <= first <= last:
        raise SourceError(f"the {kind.decode()} must have 1 <= start <= end")
    if strand not in STRANDS:
        raise SourceError("the strand, in column 7, must be +, -, . or ?")
    for name in names:
        spans[STRANDS[strand] + name].extend((first - 1, last))
    return len(names)


def _transcript_id(attributes: bytes) -> list[bytes]:
    match = TRANSCRIPT_ID.search(attributes)
    return [name] if match and (name := match[1] or match[2]) else []


def _parents(attributes: bytes) -> list[bytes]:
    if b"Parent=" in attributes and (match := PARENT.search(attributes)):
        return list(filter(None, match[1].strip().split(b",")))
    return _transcript_id(attributes)
