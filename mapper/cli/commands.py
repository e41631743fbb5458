"""The commands. Each imports what it needs when it runs, because `align` must start quickly."""

import os
import shlex
import sys
import time
from typing import Annotated

import typer
from typer import Argument, Option

from mapper import __version__
from mapper.cli.arguments import (
    AlphabetName,
    Metric,
    OutputFormat,
    Report,
    default_index_path,
    parse_pair,
    parse_size,
)
from mapper.cli.ending import tell
from mapper.cli.progress import progress_bar
from mapper.errors import EprmapError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

SEARCH, INPUT, OUTPUT = "Search", "Input", "Output"  # panels of align's help

IndexPath = Annotated[str, Argument(metavar="IDX", help="An index made by eprmap index.", show_default=False)]
Threads = Annotated[
    int, Option("-t", "--threads", metavar="N", min=1, max=1024, help="Threads to work with.")
]
Quiet = Annotated[bool, Option("-q", "--quiet", help="Print nothing but errors.")]


def print_lines(lines: list[str]) -> None:
    from mapper.formats.destination import STANDARD_STREAM, open_destination

    with open_destination(STANDARD_STREAM) as destination:
        destination.write("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def print_version(wanted: bool) -> None:
    if wanted:
        print_lines([__version__])
        raise typer.Exit


@app.callback()
def eprmap(
    version: Annotated[
        bool, Option("--version", callback=print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Map short reads, and search sequences, missing no hit within k errors.

    Start with: eprmap index ref.fa && eprmap align ref.idx reads.fq -o out.bam
    """


@app.command()
def index(
    reference: Annotated[
        str, Argument(metavar="REF", help="FASTA, plain or compressed.", show_default=False)
    ],
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="IDX", help="The index file.", show_default="ref.idx for ref.fa"),
    ] = None,
    threads: Threads = 1,
    alphabet: Annotated[
        AlphabetName, Option(metavar="NAME", help="dna, iupac, murphy10 or protein. Only dna serves align.")
    ] = AlphabetName.dna,
    sa_sampling: Annotated[
        int, Option(metavar="N", min=1, help="Keep one suffix position in N: larger is smaller and slower.")
    ] = 4,
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="Build within this memory, such as 12G.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Build the index of a reference: one file."""
    from mapper.formats.destination import check_distinct, check_suffix, check_writable
    from mapper.formats.reference import read_reference
    from mapper.index.build import build_index

    start = time.perf_counter()
    bound = None if memory is None else parse_size(memory, "--memory")
    path = default_index_path(reference) if output is None else output
    if path == "-":
        raise EprmapError("an index cannot go to standard output; name a file with -o")
    check_distinct([path], [reference])
    check_suffix(path, [".sam", ".bam", ".cram"], ".idx")
    check_writable(path)
    with progress_bar(not quiet) as progress:
        build_index(
            read_reference(reference, sam_names=alphabet == AlphabetName.dna),
            path,
            alphabet=alphabet.value,
            sa_sampling=sa_sampling,
            threads=threads,
            memory=bound,
            source=reference,
            progress=progress,
        )
    if not quiet:
        tell(f"wrote {path} ({os.path.getsize(path) / 1e6:,.1f} MB) in {time.perf_counter() - start:.1f} s")


@app.command()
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
    max_errors: Annotated[
        float | None,
        Option(
            "-e",
            "--max-errors",
            metavar="E",
            help="Miss no hit within this many errors: a count up to 12, or below 1 a share of the read.",
            show_default="about 4%",
            rich_help_panel=SEARCH,
        ),
    ] = None,
    metric: Annotated[
        Metric, Option(metavar="NAME", help="edit, or hamming for mismatches only.", rich_help_panel=SEARCH)
    ] = Metric.edit,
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
    shard: Annotated[
        str, Option(metavar="I/N", help="Map share I of N, counted from 1.", rich_help_panel=INPUT)
    ] = "1/1",
    stats: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Write statistics as JSON; for MultiQC if named *_mqc.json.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Map single or paired reads, and write SAM, BAM or CRAM."""
    from mapper.align.options import AlignOptions
    from mapper.cli.opening import open_given_index
    from mapper.pipeline import align_files

    options = AlignOptions(
        max_errors=max_errors,
        metric=metric.value,
        report=report.value,
        max_hits=max_hits,
        end_to_end=end_to_end,
        insert_size=None if insert_size is None else parse_pair(insert_size, ":", "--insert-size", "100:800"),
    )
    share = parse_pair(shard, "/", "--shard", "1/4")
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
            shard=share,
            stats=stats,
            command_line=shlex.join(["eprmap", *sys.argv[1:]]),
            progress=progress,
            start_up=time.process_time(),
        )
    if not quiet:
        for line in [*statistics.notes, statistics.summary()]:
            tell(line)


@app.command()
def search(
    index_path: IndexPath,
    patterns: Annotated[
        list[str] | None, Argument(metavar="PATTERN", help="On DNA, IUPAC codes match their bases.")
    ] = None,
    fasta: Annotated[
        str | None, Option("-f", "--fasta", metavar="FASTA", help="A file of patterns; - is standard input.")
    ] = None,
    max_errors: Annotated[
        int, Option("-e", "--max-errors", metavar="N", min=0, max=12, help="Errors allowed in a hit.")
    ] = 0,
    metric: Annotated[
        Metric, Option(metavar="NAME", help="edit, or hamming for mismatches only.")
    ] = Metric.edit,
    forward_only: Annotated[bool, Option("--forward-only", help="Leave out the reverse strand.")] = False,
    count: Annotated[bool, Option("--count", help="Print each pattern's name and number of hits.")] = False,
) -> None:
    """Find every hit of patterns, and print BED6 with the errors as the score."""
    from mapper.cli.opening import open_given_index
    from mapper.pipeline.searching import search_to_output

    if not patterns and fasta is None:
        raise typer.BadParameter("give a PATTERN, or a file of them with -f.")
    stored = open_given_index(index_path, [*(patterns or []), fasta])
    for pattern in patterns or []:
        if not pattern.isalpha() and os.path.isfile(pattern):
            raise EprmapError(f"{pattern}: is a file, not a pattern; put -f before it")
    search_to_output(
        stored,
        patterns or [],
        fasta,
        max_errors=max_errors,
        metric=metric.value,
        forward_only=forward_only,
        count=count,
    )


@app.command()
def info(
    index_path: IndexPath,
    verify: Annotated[bool, Option("--verify", help="Check every byte against the checksums.")] = False,
) -> None:
    """Describe an index."""
    from mapper.index.file import describe_index, open_index, verify_index

    facts = describe_index(open_index(index_path))
    if verify:
        verify_index(index_path)
        facts["verified"] = "every byte matches its checksum"
    width = max(map(len, facts)) + 1
    print_lines([f"{name + ':':{width}} {value}" for name, value in facts.items()])
