"""`eprmap mem`: map reads as the command line of `bwa mem` asks."""

import os
import shlex
from dataclasses import replace

from typer import Context

from mapper.cli.arguments import default_index_path
from mapper.cli.ending import tell, warn
from mapper.cli.log import open_log
from mapper.core.errors import EprmapError

# The flags are bwa's, -h among them, and are parsed as bwa parses them.
SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": ["--help"]}
WARNINGS, MESSAGES = 2, 3  # levels of -v


def find_index(reference: str) -> str:
    """`reference` is an index, a FASTA file beside one, or a prefix of one, as of bwa's index."""
    from mapper.index.file import has_magic

    if os.path.isfile(reference) and has_magic(reference):
        return reference
    usual = default_index_path(reference)
    for path in (f"{reference}.idx", usual):
        if os.path.exists(path):
            return path
    fasta = shlex.quote(reference) if os.path.isfile(reference) else f"REF.fa -o {shlex.quote(usual)}"
    raise EprmapError(f"{reference}: there is no index {usual}; build it once with `eprmap index {fasta}`")


def tell_warning(message: str) -> None:
    """Of all that a run has to say, -v 2 shows only this."""
    if message.startswith("warning: "):
        tell(message)


def mem(context: Context) -> None:
    """Stand in for bwa mem: eprmap mem [FLAGS] REF READS [MATES]

    REF is an index, or the FASTA file that it lies beside. These flags mean what they mean to bwa:

    -t -R -H -o -p -C -M -Y -a -T -h -I -j -5 -S -P -q -A -B -O -E -L -U -k -w -v -K -x intractg

    Those that only tune bwa's heuristics are named in a warning. Any other is refused.
    """
    from mapper.cli.bwa_flags import BwaFlags
    from mapper.cli.mapping import map_files
    from mapper.cli.opening import open_given_index
    from mapper.input.alt_file import alt_file_warning
    from mapper.output.added_lines import check_added_lines

    flags = BwaFlags.parse(context.args)
    reference, reads, *mates = flags.files
    options, level = flags.options(), flags.integer("v", MESSAGES)
    second = mates[0] if mates and "p" not in flags else None
    with open_log(reference, [reads, second], options.output, level < MESSAGES) as log:
        index = open_given_index(find_index(reference), [], options.threads)
        caution = warn if level == WARNINGS else log.warn
        if flags.ignored():
            caution(f"{' '.join(flags.ignored())}: ignored, as they tune heuristics of bwa's own")
        if mates and "p" in flags:
            caution("with -p, the second file of reads is ignored")
        if "j" not in flags and (warning := alt_file_warning(index, reference)):
            caution(warning)
        options = replace(
            options, header_lines=tuple(check_added_lines(options.header_lines, index, caution))
        )
        summary = map_files(index, reads, second, options, log, tell_warning if level == WARNINGS else None)
    log.tell(summary)
