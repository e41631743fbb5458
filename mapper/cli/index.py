"""`eprmap index`: build an index."""

import os
import time
from typing import Annotated

from typer import Argument, Option

from mapper.cli.arguments import (
    AlphabetName,
    Quiet,
    Threads,
    default_index_path,
    parse_size,
)
from mapper.cli.ending import tell
from mapper.cli.progress import progress_bar
from mapper.core.errors import EprmapError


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
        int | None,
        Option(
            metavar="N",
            min=1,
            help="Keep one suffix position in N: larger is smaller and slower.",
            show_default="2, or 4 with --bisulfite",
        ),
    ] = None,
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="Build within this memory, such as 12G.")
    ] = None,
    alt: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="bwa's .alt file, which names the ALT contigs.",
            show_default="ref.fa.alt, else names that end in _alt",
        ),
    ] = None,
    circular: Annotated[
        list[str] | None, Option(metavar="NAME", help="A contig that is a circle. May be repeated.")
    ] = None,
    bisulfite: Annotated[
        bool, Option("--bisulfite", help="For bisulfite and EM-seq reads only. Named ref.bisulfite.idx.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Build the index of a reference: one file."""
    from mapper.core.destination import check_distinct, check_suffix, check_writable
    from mapper.index.build.builder import build_index
    from mapper.input.alt_file import find_alt_file, read_alt_names
    from mapper.input.reference import read_reference

    start = time.perf_counter()
    bound = None if memory is None else parse_size(memory, "--memory")
    path = default_index_path(reference, bisulfite) if output is None else output
    if path == "-":
        raise EprmapError("an index cannot go to standard output; name a file with -o")
    alt = find_alt_file(reference, alt)
    check_distinct([path], [reference] if alt is None else [reference, alt])
    check_suffix(path, [".sam", ".bam", ".cram"], ".idx")
    check_writable(path)
    with progress_bar(not quiet) as progress:
        alt_count = build_index(
            read_reference(reference, sam_names=alphabet == AlphabetName.dna),
            path,
            alphabet=alphabet.value,
            sa_sampling=sa_sampling,
            threads=threads,
            memory=bound,
            alt=None if alt is None else read_alt_names(alt),
            circular=circular or (),
            bisulfite=bisulfite,
            source=reference,
            progress=progress,
        )
    if not quiet:
        if alt is not None or alt_count:
            tell(f"ALT contigs: {alt_count:,}, " + (f"named in {alt}" if alt else "whose names end in _alt"))
        tell(f"wrote {path} ({os.path.getsize(path) / 1e6:,.1f} MB) in {time.perf_counter() - start:.1f} s")
