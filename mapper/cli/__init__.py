"""The `eprmap` command: parse, call, report."""

import gc
import sys

from mapper.cli.ending import run_to_the_end

YOUNG_OBJECTS = 100_000  # more than the imports make, so that no collection slows the start


def run_command() -> int:
    from mapper.cli.app import COMMANDS, make_app  # only now, so that Ctrl-C during the imports is quiet too

    app = make_app([name for name in COMMANDS if [name] == sys.argv[1:2]] or COMMANDS)
    status = app(sys.argv[1:] or ["--help"], prog_name="eprmap", standalone_mode=False)
    return (status or 0) if sys.argv[1:] else 2


def main() -> None:
    gc.set_threshold(YOUNG_OBJECTS)
    run_to_the_end(run_command)
