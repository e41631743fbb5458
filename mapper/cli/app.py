"""The commands. Each imports what it needs when it runs, because `align` must start quickly."""

from typing import Annotated

import typer
from typer import Option

from mapper import __version__
from mapper.cli.align import align
from mapper.cli.ending import print_lines
from mapper.cli.index import index
from mapper.cli.info import info
from mapper.cli.mappability import mappability
from mapper.cli.mem import SETTINGS, mem
from mapper.cli.repeats import StrictCommand
from mapper.cli.search import search

app = typer.Typer(
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


for command in (index, align, search, mappability, info):
    app.command(cls=StrictCommand)(command)
app.command(context_settings=SETTINGS)(mem)
