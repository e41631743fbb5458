"""The BAMs of shards become one that is sorted, marked and indexed."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mapper.core.destination import open_destination
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.core.sam import BARRED_FROM_NAMES
from mapper.input.bam import BamHeader, read_header
from mapper.input.collator import DAMAGED_BAM
from mapper.input.sources import Source, SourceError, pieces_of
from mapper.input.streams import open_streams
from mapper.output.header import SORTED_LINE, UNSORTED_LINE, fields_of
from mapper.output.indexes import LONGEST_BAI_CONTIG
from mapper.output.opening import check_output
from mapper.output.sorting.collector import last_template
from mapper.output.writer import Output

BLOCK_SIZE = 1 << 20


@contextlib.contextmanager
def open_shard(path: str, options: Options) -> Iterator[tuple[BamHeader, Source]]:
    with open_streams([path], options.threads) as (stream,):
        if stream.kind != "BAM":
            raise stream.wrong_kind("BAM")
        try:
            header = read_header(stream.content)
            if (options.mark_duplicates or options.fragments) and header.lines[:1] != [UNSORTED_LINE]:
                raise SourceError(
                    "its mates may not be neighbours; give what eprmap align wrote without --sort"
                )
            names = [name.encode(errors="surrogateescape") for name in header.names]
            if not names or any(map(BARRED_FROM_NAMES.search, names)):
                raise SourceError(DAMAGED_BAM)
            yield header, stream.content
        except SourceError as cause:
            raise EprmapError(f"{stream.label}: {cause}") from None


def joint_header(shards: Sequence[str], options: Options) -> BamHeader:
    """Of the programs that have one ID, the first stands for all. Read groups may not differ so."""
    lines: dict[tuple[str, str], str] = {}
    first = None
    for path in shards:
        with open_shard(path, options) as (header, _):
            first = first or header
            if (header.names, header.lengths) != (first.names, first.lengths):
                raise SourceError(f"was mapped to another reference than {shards[0]}")
            for line in header.lines[1:]:
                known = lines.setdefault((line[:3], fields_of(line).get("ID", line)), line)
                if line.startswith("@RG") and fields_of(known) != fields_of(line):
                    raise SourceError(
                        "an earlier shard has another read group with one of its IDs; rename one"
                    )
    assert first is not None
    return first._replace(lines=[SORTED_LINE, *lines.values()])


def whole_templates(records: Source) -> Iterator[bytes]:
    """Blocks that any thread can sort. The last is damaged if the file stops within a record."""
    rest = b""
    for piece in pieces_of(records):
        rest += piece
        if len(rest) >= BLOCK_SIZE and (size := last_template(rest)):
            yield rest[:size]
            rest = rest[size:]
    yield rest


def take_records(records: Source, output: Output) -> None:
    try:
        for block, frame in output.pool.map(lambda each: (each, output.pack(each)), whole_templates(records)):
            output.write(frame)
            if output.fragments:
                output.fragments.add_records(block)
    except ValueError:
        raise SourceError(DAMAGED_BAM) from None


def gather_shards(
    shards: Sequence[str], options: Options, index_suffix: str, measures: bool = False
) -> Output:
    """The finished output has the counts and metrics of a single run, however the reads were dealt."""
    options = check_output(replace(options, output_format="bam", sort=True), [], shards)
    header = joint_header(shards, options)
    if index_suffix == ".bai" and max(header.lengths) >= LONGEST_BAI_CONTIG:
        raise EprmapError(f"{options.output}: a contig is too long for BAI; set bam_index to csi")
    with contextlib.ExitStack() as stack:
        destination = stack.enter_context(open_destination(options.output))
        output = Output(destination, options, header, stack, index_suffix)
        output.start("\n".join([*header.lines, ""]).encode(errors="surrogateescape"))
        if measures:
            output.measure_coverage()
        for shard in shards:
            with open_shard(shard, options) as (_, records):
                take_records(records, output)
        output.finish()
        output.commit()
    return output
