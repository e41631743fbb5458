"""`eprmap index`: build an index."""

import os
import shlex
import time
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from mapper.cli.arguments import (
    AlphabetName,
    Quiet,
    Threads,
    default_index_path,
    parse_size,
)
from mapper.cli.ending import tell, warn
from mapper.cli.progress import progress_bar
from mapper.core.errors import EprmapError

BwaAlgorithm = StrEnum("BwaAlgorithm", ["is", "bwtsw", "rb2"])


def index(
    references: Annotated[
        list[str],
        Argument(
            metavar="REF...",
            help="FASTA, plain or compressed. Several, such as a genome and its spike-ins, make one index.",
            show_default=False,
        ),
    ],
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="IDX", help="The index file.", show_default="ref.idx for ref.fa"),
    ] = None,
    prefix: Annotated[
        str | None, Option("-p", metavar="PREFIX", help="As for bwa index: write PREFIX.idx.")
    ] = None,
    algorithm: Annotated[
        BwaAlgorithm | None,
        Option("-a", metavar="ALGORITHM", help="bwa's is, bwtsw or rb2. Accepted, and changes nothing."),
    ] = None,
    threads: Threads = 1,
    alphabet: Annotated[
        AlphabetName, Option(metavar="NAME", help="dna, iupac, murphy10 or protein. Mapping needs dna.")
    ] = AlphabetName.dna,
    sa_sampling: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="A larger N gives a smaller index, and slower mapping.",
            show_default="2, or 4 with --bisulfite",
        ),
    ] = None,
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="Build within this memory, such as 12G.")
    ] = None,
    genes: Annotated[
        str | None,
        Option(metavar="GTF", help="Genes, as GTF or GFF3, for -x rna. DNA reads map as without them."),
    ] = None,
    alt: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="bwa's .alt file, which names the ALT contigs.",
            show_default="ref.fa.alt or ref.fa.64.alt, else names that end in _alt",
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
    """Build the index of a reference. It is one file, and is needed by all other commands."""
    from mapper.core.destination import check_distinct, check_suffix, check_writable
    from mapper.index.alphabet import named_alphabet
    from mapper.pipeline.indexing import Indexing

    start = time.perf_counter()
    bound = None if memory is None else parse_size(memory, "--memory")
    if output is not None and prefix is not None:
        raise EprmapError("-o and -p both name the index; give one of them")
    path = choose_path(references[0], prefix, bisulfite) if output is None else output
    if path == "-":
        raise EprmapError("an index cannot go to standard output; name a file with -o")
    indexing = Indexing(
        references, named_alphabet(alphabet), alt, (lambda _: None) if quiet else warn, prefix, genes
    )
    check_distinct([path], indexing.inputs)
    check_suffix(path, [".sam", ".bam", ".cram"], ".idx")
    check_writable(path)
    with progress_bar(not quiet) as progress:
        alt_count = indexing.build(
            path,
            sa_sampling=sa_sampling,
            threads=threads,
            memory=bound,
            circular=circular or (),
            bisulfite=bisulfite,
            progress=progress,
        )
    if not quiet:
        if files := " and ".join(indexing.alt_names):
            tell(f"ALT contigs: {alt_count:,}, named in {files}")
        elif alt_count:
            tell(f"ALT contigs: {alt_count:,}, whose names end in _alt")
        if indexing.genes:
            tell(indexing.genes.summary())
        tell(f"wrote {path} ({os.path.getsize(path) / 1e6:,.1f} MB) in {time.perf_counter() - start:.1f} s")


def choose_path(reference: str, prefix: str | None, bisulfite: bool) -> str:
    """The user has not typed this name, and may have another program's file under it, such as kallisto's."""
    from mapper.index.file import has_magic

    suffix = ".bisulfite.idx" if bisulfite else ".idx"
    path = default_index_path(reference, bisulfite) if prefix is None else prefix + suffix
    if os.path.isfile(path) and os.path.getsize(path) and not has_magic(path):
        other = reference + suffix
        advice = "" if other == path else f", such as -o {shlex.quote(other)}"
        raise EprmapError(
            f"{path}: is there already, and is not eprmap's; give the index another name{advice}"
        )
    return path
