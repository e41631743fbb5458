"""`eprmap align`: map reads. Its options are those of `core/options.py`."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Annotated, Any, cast

from typer import Argument, Option

from mapper.cli.arguments import IndexPath, Quiet, parse_pair, parse_scores, parse_size
from mapper.cli.log import open_log
from mapper.core.options import FLAGS, UNSET, Flag, Options, flag_name

READS_HELP = "FASTQ, FASTA, BAM or CRAM, with commas between lanes; - is standard input."
# By an option's metavar:
TYPES: dict[str | None, type] = {None: bool, "N": int, "E": float}
PARSERS: dict[str | None, Callable[[str, str], object]] = {
    "MIN:MAX": partial(parse_pair, separator=":", example="100:800"),
    "I/N": partial(parse_pair, separator="/", example="1/4"),
    "SIZE": parse_size,
    "LIST": parse_scores,
}


def align(
    index_path: IndexPath,
    reads: Annotated[str, Argument(metavar="READS", help=READS_HELP, show_default=False)],
    mates: Annotated[
        str | None, Argument(metavar="MATES", help="The second reads of pairs, lane by lane.")
    ] = None,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Map single or paired reads, and write SAM, BAM or CRAM."""
    from mapper.cli.mapping import map_files
    from mapper.cli.opening import open_given_index
    from mapper.input.alt_file import alt_file_warning

    options = Options.given(**{name: parsed(name, value) for name, value in flags.items()})
    with open_log(index_path, [reads, mates], options.output, quiet) as log:
        index = open_given_index(index_path, [reads, mates], options.threads)
        if warning := alt_file_warning(index):
            log.warn(warning)
        summary = map_files(index, reads, mates, options, log)
    log.tell(summary)


def parsed(name: str, value: Any) -> object:
    if isinstance(value, StrEnum):
        return value.value
    parser = PARSERS.get(FLAGS[name].metavar)
    return value if parser is None or value is UNSET else parser(value, flag_name(name))


def parameter(name: str, flag: Flag) -> inspect.Parameter:
    kind: Any = list[str] if flag.repeats else TYPES.get(flag.metavar, str)
    if flag.choices:
        kind = cast(Any, StrEnum)(name, {choice: choice for choice in flag.choices})
    option = Option(
        *filter(None, [flag.short, flag_name(name)]),
        metavar=flag.metavar,
        help=flag.help,
        show_default=flag.shown_default or False,
        case_sensitive=False,
        min=flag.least,
        max=flag.most,
        rich_help_panel=flag.panel,
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=UNSET, annotation=annotation)


# typer reads a command's options from its signature.
*ARGUMENTS, _ = inspect.signature(align).parameters.values()
vars(align)["__signature__"] = inspect.Signature([*ARGUMENTS, *map(parameter, FLAGS, FLAGS.values())])
