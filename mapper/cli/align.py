"""`eprmap align`: map reads."""

import os
import shlex
import sys
import time
from typing import Annotated

from typer import Argument, Option

from mapper.cli.arguments import (
    BisulfiteLibrary,
    IndexPath,
    Metric,
    OutputFormat,
    Preset,
    Quiet,
    Report,
    Threads,
    parse_pair,
    parse_scores,
    parse_size,
)
from mapper.cli.ending import tell
from mapper.cli.progress import progress_bar

SEARCH, INPUT, OUTPUT = "Search", "Input", "Output"  # panels of the help


def align(
    index_path: IndexPath,
    reads: Annotated[
        str,
        Argument(
            metavar="READS",
            help="FASTQ, FASTA or unaligned BAM, plain or compressed; - is standard input.",
            show_default=False,
        ),
    ],
    mates: Annotated[str | None, Argument(metavar="MATES", help="The second reads of pairs.")] = None,
    output: Annotated[
        str,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="The file.",
            show_default="standard output",
            rich_help_panel=OUTPUT,
        ),
    ] = "-",
    output_format: Annotated[
        OutputFormat | None,
        Option(
            "-O",
            "--output-format",
            metavar="FORMAT",
            case_sensitive=False,
            help="sam, bam or cram.",
            show_default="by the file's ending, else sam",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    threads: Threads = 1,
    preset: Annotated[
        Preset | None,
        Option(
            "-x",
            "--preset",
            metavar="NAME",
            help="hic, ancient or small-rna. An explicit option wins.",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    max_errors: Annotated[
        float | None,
        Option(
            "-e",
            "--max-errors",
            metavar="E",
            help="Miss no hit within this many errors: a count up to 12, or below 1 a fraction of the read.",
            show_default="about 4%",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    metric: Annotated[
        Metric | None,
        Option(
            metavar="NAME",
            help="edit, or hamming for mismatches only.",
            show_default="edit",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    report: Annotated[
        Report,
        Option(
            metavar="WHICH",
            help="best; all-best for every hit with the fewest errors; or all.",
            rich_help_panel=SEARCH,
        ),
    ] = Report.best,
    max_hits: Annotated[
        int | None, Option(metavar="N", min=1, help="Write at most N records a read.", rich_help_panel=SEARCH)
    ] = None,
    end_to_end: Annotated[
        bool,
        Option(
            "--end-to-end",
            help="No clipping, no rescue. Implied by hamming, all-best and all.",
            rich_help_panel=SEARCH,
        ),
    ] = False,
    scores: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="MATCH,MISMATCH,OPEN,EXTEND,CLIP.",
            show_default="1,4,6,1,5",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    min_score: Annotated[
        int | None,
        Option(
            metavar="N",
            min=0,
            help="Of an alignment that is no hit.",
            show_default="30 matches",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    forward_only: Annotated[
        bool,
        Option(
            "--forward-only",
            help="Map reads to the forward strand, and second mates to the reverse.",
            rich_help_panel=SEARCH,
        ),
    ] = False,
    paired_hits: Annotated[
        bool,
        Option(
            "--paired-hits",
            help="With all or all-best: write each concordant pair of hits.",
            rich_help_panel=SEARCH,
        ),
    ] = False,
    bisulfite: Annotated[
        BisulfiteLibrary | None,
        Option(
            metavar="LIBRARY",
            help="On a bisulfite index: directional, pbat or non-directional.",
            show_default="directional",
            rich_help_panel=INPUT,
        ),
    ] = None,
    interleaved: Annotated[
        bool, Option("-p", "--interleaved", help="READS holds both mates, in turn.", rich_help_panel=INPUT)
    ] = False,
    insert_size: Annotated[
        str | None,
        Option(
            metavar="MIN:MAX", help="Sizes of a proper pair.", show_default="learned", rich_help_panel=INPUT
        ),
    ] = None,
    read_group: Annotated[
        str | None,
        Option(
            "-R",
            "--read-group",
            metavar="LINE",
            help=r"Such as '@RG\tID:run1\tSM:sample1'.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    copy_tags: Annotated[
        bool,
        Option("-C", "--copy-tags", help="Copy SAM tags from the reads' comments.", rich_help_panel=OUTPUT),
    ] = False,
    sort: Annotated[
        bool,
        Option("--sort", help="Sort by coordinate, and index a BAM or CRAM file.", rich_help_panel=OUTPUT),
    ] = False,
    mark_duplicates: Annotated[
        bool,
        Option("--mark-duplicates", help="With --sort: flag them as Picard does.", rich_help_panel=OUTPUT),
    ] = False,
    sort_memory: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="Sort within this memory, and the rest on disk.",
            show_default="768M",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    compression_level: Annotated[
        int | None,
        Option(
            "-l",
            "--compression-level",
            metavar="N",
            min=0,
            max=9,
            help="Of BAM or CRAM: 0 is none, 9 the smallest.",
            show_default="1 for BAM, 2 if sorted",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    shard: Annotated[
        str, Option(metavar="I/N", help="Map part I of N, counted from 1.", rich_help_panel=INPUT)
    ] = "1/1",
    stats: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Write statistics as JSON; for MultiQC if named *_mqc.json.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    unmapped: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Write the reads or pairs of which nothing mapped; twice for two files of mates.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Map single or paired reads, and write SAM, BAM or CRAM."""
    from mapper.align.libraries.presets import options_from
    from mapper.cli.opening import open_given_index
    from mapper.pipeline import align_files

    options = options_from(
        None if preset is None else preset.value,
        max_errors=max_errors,
        metric=None if metric is None else metric.value,
        report=report.value,
        max_hits=max_hits,
        end_to_end=end_to_end,
        insert_size=None if insert_size is None else parse_pair(insert_size, ":", "--insert-size", "100:800"),
        scores=None if scores is None else parse_scores(scores),
        min_score=min_score,
        forward_only=forward_only,
        paired_hits=paired_hits,
        bisulfite=None if bisulfite is None else bisulfite.value,
    )
    part = parse_pair(shard, "/", "--shard", "1/4")
    memory = None if sort_memory is None else parse_size(sort_memory, "--sort-memory")
    records_on_screen = output == "-" and os.isatty(1)
    with progress_bar(not quiet and not records_on_screen) as progress:
        statistics = align_files(
            open_given_index(index_path, [reads, mates], threads),
            reads,
            mates,
            output,
            options,
            output_format=None if output_format is None else output_format.value,
            threads=threads,
            interleaved=interleaved,
            read_group=read_group,
            copy_tags=copy_tags,
            sort=sort,
            mark_duplicates=mark_duplicates,
            sort_memory=memory,
            compression_level=compression_level,
            shard=part,
            stats=stats,
            unmapped=unmapped or (),
            command_line=shlex.join(["eprmap", *sys.argv[1:]]),
            progress=progress,
            tell=(lambda _: None) if quiet else tell,
            start_up=time.process_time(),
        )
    if not quiet:
        tell(statistics.summary())
