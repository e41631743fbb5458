"""`eprmap mem`: map reads as the command line of `bwa mem` asks."""

import os
import shlex
import sys
import time

from typer import Context

from mapper.cli.arguments import default_index_path
from mapper.cli.ending import tell
from mapper.core.errors import EprmapError

# The flags are bwa's, -h among them, and are parsed as bwa parses them.
SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": ["--help"]}
WARNINGS, MESSAGES = 2, 3  # levels of -v


def find_index(reference: str) -> str:
    """`reference` is an index, a FASTA file beside one, or a prefix of one, as of bwa's index."""
    from mapper.index.layout import MAGIC
    from mapper.index.pages import read_head

    if os.path.isfile(reference):
        with open(reference, "rb") as file:
            if read_head(file.fileno(), len(MAGIC)) == MAGIC:
                return reference
    usual = default_index_path(reference)
    for path in (f"{reference}.idx", usual):
        if os.path.exists(path):
            return path
    fasta = shlex.quote(reference) if os.path.isfile(reference) else f"REF.fa -o {shlex.quote(usual)}"
    raise EprmapError(f"{reference}: there is no index {usual}; build it once with `eprmap index {fasta}`")


def mem(context: Context) -> None:
    """Stand in for bwa mem: eprmap mem [FLAGS] REF READS [MATES]

    REF is an index, or the FASTA file that it lies beside. These flags mean what they mean to bwa:

    -t -R -H -o -p -C -M -Y -a -T -h -I -j -5 -S -P -q -A -B -O -E -L -U -v -K

    Those that only tune bwa's heuristics are named in a warning. Any other is refused.
    """
    from mapper.cli.bwa_flags import BwaFlags
    from mapper.index.file import open_index
    from mapper.index.layout import ALT
    from mapper.pipeline.run import align_files

    flags = BwaFlags.parse(context.args)
    reference, reads, *mates = flags.files
    options, level = flags.options(), flags.integer("v", MESSAGES)
    index = open_index(find_index(reference), options.threads)
    lacks_alts = os.path.isfile(f"{reference}.alt") and not any(mark & ALT for mark in index.marks)
    warnings = {
        f"{' '.join(flags.ignored())}: ignored, as they tune heuristics of bwa's own": flags.ignored(),
        "with -p, the second file of reads is ignored": mates and "p" in flags,
        f"{index.path} has no ALT contigs; index again to use {reference}.alt": lacks_alts
        and "j" not in flags,
    }
    for warning, applies in warnings.items():
        if applies and level >= WARNINGS:
            tell(f"warning: {warning}")
    statistics = align_files(
        index,
        reads,
        mates[0] if mates and "p" not in flags else None,
        options,
        command_line=shlex.join(["eprmap", *sys.argv[1:]]),
        tell=tell if level >= MESSAGES else lambda _: None,
        start_up=time.process_time(),
    )
    if level >= MESSAGES:
        tell(statistics.summary())
