"""`eprmap search`: find patterns."""

import os
from typing import Annotated

import typer
from typer import Argument, Option

from mapper.cli.arguments import (
    IndexPath,
    Metric,
    Threads,
)
from mapper.cli.ending import warn
from mapper.cli.progress import is_terminal, progress_bar
from mapper.core.errors import EprmapError


def search(
    index_path: IndexPath,
    patterns: Annotated[
        list[str] | None,
        Argument(metavar="PATTERN", help="A sequence to find. On DNA it may hold IUPAC codes."),
    ] = None,
    files: Annotated[
        list[str] | None,
        Option(
            "-f",
            "--fasta",
            metavar="FILE",
            help="Patterns: FASTA, a list or a table; - is standard input. May be repeated.",
        ),
    ] = None,
    max_errors: Annotated[
        int, Option("-e", "--max-errors", metavar="N", min=0, max=12, help="Errors allowed in a hit.")
    ] = 0,
    metric: Annotated[
        Metric | None,
        Option(
            metavar="NAME",
            help="edit, or hamming for mismatches only.",
            show_default="edit; hamming with a PAM or bulges",
        ),
    ] = None,
    forward_only: Annotated[bool, Option("--forward-only", help="Leave out the reverse strand.")] = False,
    pam: Annotated[
        list[str] | None,
        Option(metavar="SEQ", help="A PAM such as NGG; give the guide without it. May be repeated."),
    ] = None,
    pam_side: Annotated[
        int, Option(metavar="3|5", help="The guide's end that has the PAM; 5 for Cas12a.")
    ] = 3,
    dna_bulge: Annotated[
        int, Option(metavar="N", min=0, help="Allow a bulge of up to N unpaired bases of the site.")
    ] = 0,
    rna_bulge: Annotated[
        int, Option(metavar="N", min=0, help="Allow a bulge of up to N unpaired bases of the pattern.")
    ] = 0,
    exact_end: Annotated[
        int, Option(metavar="N", min=0, help="Allow no error in the last N bases at the 3' end.")
    ] = 0,
    no_alts: Annotated[bool, Option("--no-alts", help="Leave out the hits on ALT contigs.")] = False,
    count: Annotated[bool, Option("--count", help="Print each pattern's name and number of hits.")] = False,
    details: Annotated[
        bool, Option("--details", help="Add the alignment; with --count, a count for each number of errors.")
    ] = False,
    output: Annotated[
        str,
        Option("-o", "--output", metavar="OUT", help="The file to write.", show_default="standard output"),
    ] = "-",
    threads: Threads = 1,
    quiet: Annotated[bool, Option("-q", "--quiet", help="Show no progress bar.")] = False,
) -> None:
    """Find every hit of patterns, guides or primers, and print BED6 with the errors as the score."""
    from mapper.cli.opening import open_given_index
    from mapper.tools.sites.patterns import SearchOptions
    from mapper.tools.sites.rules import SiteRules
    from mapper.tools.sites.run import search_to_output

    if not patterns and not files:
        raise typer.BadParameter("give a PATTERN, or a file of them with -f.")
    rules, *further = SiteRules.given(pam or [], pam_side, dna_bulge, rna_bulge, exact_end)
    options = SearchOptions(
        max_errors, None if metric is None else metric.value, forward_only, rules, tuple(further), no_alts
    )
    stored = open_given_index(index_path, [*(patterns or []), *(files or [])], threads)
    for pattern in patterns or []:
        if not pattern.isalpha() and os.path.isfile(pattern):
            raise EprmapError(f"{pattern}: is a file, not a pattern; put -f before it")
    with progress_bar(not quiet and not is_terminal(output)) as progress:
        search_to_output(
            stored,
            patterns or [],
            files or [],
            options,
            output=output,
            count=count,
            details=details,
            threads=threads,
            progress=progress,
            warn=warn,
        )
