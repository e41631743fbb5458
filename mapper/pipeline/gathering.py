"""The unsorted BAMs of shards become one that is sorted, marked and indexed."""

import contextlib
from collections.abc import Iterator, Sequence

from mapper.core.destination import open_destination
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.core.sam import BARRED_FROM_NAMES
from mapper.input.bam import BamHeader, read_header
from mapper.input.collator import DAMAGED_BAM
from mapper.input.sources import Source, SourceError, pieces_of
from mapper.input.streams import open_streams
from mapper.output.header import SORTED_LINE, UNSORTED_LINE, fields_of
from mapper.output.opening import check_output
from mapper.output.writer import LONGEST_BAI_CONTIG, Output


@contextlib.contextmanager
def open_shard(path: str) -> Iterator[tuple[BamHeader, Source]]:
    with open_streams([path]) as (stream,):
        if stream.kind != "BAM":
            raise stream.wrong_kind("BAM")
        try:
            header = read_header(stream.content)
            if header.lines[:1] != [UNSORTED_LINE]:
                raise SourceError(
                    "its mates may not be neighbours; give what eprmap align wrote without --sort"
                )
            names = [name.encode(errors="surrogateescape") for name in header.names]
            if not names or any(map(BARRED_FROM_NAMES.search, names)):
                raise SourceError(DAMAGED_BAM)
            yield header, stream.content
        except SourceError as cause:
            raise EprmapError(f"{stream.label}: {cause}") from None


def joint_header(shards: Sequence[str]) -> BamHeader:
    """Of the read groups or programs that have one ID, the first stands for all."""
    lines: dict[tuple[str, str], str] = {}
    first = None
    for path in shards:
        with open_shard(path) as (header, _):
            first = first or header
            if (header.names, header.lengths) != (first.names, first.lengths):
                raise SourceError(f"was mapped to another reference than {shards[0]}")
            for line in header.lines[1:]:
                lines.setdefault((line[:3], fields_of(line).get("ID", line)), line)
    assert first is not None
    return first._replace(lines=[SORTED_LINE, *lines.values()])


def take_records(records: Source, output: Output) -> None:
    try:
        for piece in pieces_of(records):
            output.write(piece)
    except ValueError:
        raise SourceError(DAMAGED_BAM) from None
    if output.sorter and output.sorter.unfinished:
        raise SourceError(DAMAGED_BAM)


def gather_and_mark(shards: Sequence[str], path: str, index_suffix: str, threads: int) -> dict[str, int]:
    """Give the counts of duplicates. They are those of a single run, however the reads were dealt."""
    options = Options.given(
        output=path, output_format="bam", sort=True, mark_duplicates=True, threads=threads
    )
    options = check_output(options, [], shards)
    header = joint_header(shards)
    if index_suffix == ".bai" and max(header.lengths) >= LONGEST_BAI_CONTIG:
        raise EprmapError(f"{path}: a contig is too long for BAI; set bam_index to csi")
    with contextlib.ExitStack() as stack:
        destination = stack.enter_context(open_destination(path))
        output = Output(destination, options, header, stack, index_suffix)
        output.start("\n".join([*header.lines, ""]).encode(errors="surrogateescape"))
        for shard in shards:
            with open_shard(shard) as (_, records):
                take_records(records, output)
        output.finish()
        output.commit()
    return output.counts()
