"""Run real downstream steps on the output of bwa mem and of eprmap, and print both side by side.

A cell is "bwa / eprmap", or eprmap's figure alone where bwa's output is the measure. It is bold if eprmap
falls short, and the exit status is then 1. The inputs and bwa's side are kept in WORK. eprmap's is made anew,
and left in WORK/eprmap-mem or WORK/eprmap-align. `scripts/setup downstream` installs the tools.

EPRMAP_REAL_READS names the folder of the real sets, and EPRMAP_HUMAN the human.fa of make-workloads. Indexes
beside that file are used. The rows snippy and delly-planted need neither.
"""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

from ..bench import enter_work_folder, scratch_folder
from ..measure import Row, tell
from . import agreement, delly, genotypes, ivar, macs, snippy
from .mapping import Eprmap, bwa_folder
from .trials import Column, Table, Trial

TABLES = [snippy.TABLE, genotypes.TABLE, delly.TABLE, ivar.TABLE, macs.TABLE, agreement.TABLE]
NAMES = [trial.name for table in TABLES for trial in table.trials]
TOOLS = ("bwa", "samtools", "bcftools", "samclip", "freebayes", "delly", "ivar", "macs2")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.benchmark.downstream",
        description=__doc__,
        epilog="rows:\n  " + "\n  ".join(NAMES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("work", metavar="WORK", type=Path, help="the work folder")
    parser.add_argument("rows", metavar="ROW", nargs="*", help="a name, or how names begin (default: all)")
    parser.add_argument("--eprmap", metavar="PROGRAM", help="default: the one beside this Python, or on PATH")
    parser.add_argument("--command", choices=("mem", "align"), default="mem", help="of eprmap (default: mem)")
    arguments = parser.parse_intermixed_args()
    for start in arguments.rows:
        if not any(name.startswith(start) for name in NAMES):
            parser.error(f"no row begins with {start}; --help lists them")
    return arguments


def find_eprmap(given: str | None) -> str:
    found = shutil.which(given or "eprmap", path=f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}")
    if not found:
        sys.exit(f"{given or 'eprmap'}: no such program")
    return shlex.quote(os.path.abspath(found))


def falls_short(column: Column, theirs: float, ours: float) -> bool:
    return column.passes is not None and not column.passes(theirs, ours)


def cell(column: Column, theirs: float, ours: float) -> str:
    text = " / ".join(map(column.pattern.format, [ours] if column.is_relative else [theirs, ours]))
    return f"**{text}**" if falls_short(column, theirs, ours) else text


def print_line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def measure(trial: Trial, eprmap: Eprmap) -> tuple[Row, Row]:
    tell(trial.name)
    theirs = bwa_folder(trial)
    return trial.judge(theirs, theirs), trial.judge(eprmap.folder(trial), theirs)


def run_table(table: Table, trials: list[Trial], eprmap: Eprmap) -> list[str]:
    """Print it, and return the rows in which eprmap falls short."""
    rows = {trial.name: measure(trial, eprmap) for trial in trials}
    columns = {
        key: each for key, each in table.columns.items() if eprmap.command == "mem" or not each.is_for_mem
    }
    print(f"{table.title}:\n")
    print_line("", *(column.title for column in columns.values()))
    print_line("---", *["---:"] * len(columns))
    short = []
    for name, (theirs, ours) in rows.items():
        figures = [(column, theirs[key], ours[key]) for key, column in columns.items()]
        print_line(f"`{name}`", *(cell(*figure) for figure in figures))
        if any(falls_short(*figure) for figure in figures):
            short.append(name)
    print(flush=True)
    return short


def main() -> None:
    arguments = parse_arguments()
    if absent := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"not on PATH: {', '.join(absent)}; run scripts/setup downstream")
    eprmap = Eprmap(find_eprmap(arguments.eprmap), arguments.command)
    for variable in {"EPRMAP_REAL_READS", "EPRMAP_HUMAN"} & set(os.environ):
        os.environ[variable] = os.path.abspath(os.environ[variable])
    enter_work_folder(arguments.work)
    starts, short = tuple(arguments.rows or NAMES), []
    with scratch_folder():
        for table in TABLES:
            if trials := [trial for trial in table.trials if trial.name.startswith(starts)]:
                short += run_table(table, trials, eprmap)
    if short:
        sys.exit(f"eprmap falls short in: {', '.join(short)}")


if __name__ == "__main__":
    main()
