"""`eprmap search`: find patterns."""

import os
from typing import Annotated

import typer
from typer import Argument, Option

from mapper.cli.arguments import (
    IndexPath,
    Metric,
)
from mapper.core.errors import EprmapError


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
