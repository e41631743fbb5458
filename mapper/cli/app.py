"""The commands. Each imports what it needs when it runs, because `align` must start quickly."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer
from typer import Option

from mapper import __version__
from mapper.cli.ending import print_lines
from mapper.cli.repeats import StrictCommand

COMMANDS = ("index", "align", "search", "mappability", "info", "mem")  # each has a module of its name


def print_version(wanted: bool) -> None:
    if wanted:
        print_lines([__version__])
        raise typer.Exit


def eprmap(
    version: Annotated[
        bool, Option("--version", callback=print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Map short reads, and search sequences, missing no hit within k errors.

    Start with: eprmap index ref.fa && eprmap align ref.idx reads.fq -o out.bam
    """


def make_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(eprmap)
    for name in commands:
        module = import_module(f"mapper.cli.{name}")
        settings = getattr(module, "SETTINGS", None)  # of a command that parses its own flags
        app.command(cls=None if settings else StrictCommand, context_settings=settings)(getattr(module, name))
    return app
