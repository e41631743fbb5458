"""Map a trial's reads, and run its steps. bwa's side is made once; ours anew in every run."""

import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..bench import cached, index_folder
from ..individual import quoted
from ..mappers import BWA_MEM_PEER, EPRMAP
from ..measure import shell
from .trials import MAPPED, Inputs, Trial

BATCH = "-K 10000000"  # as on one thread: bwa's records depend on its batches


def run_steps(trial: Trial, inputs: Inputs, command: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    shell(f"{command} {shlex.join(map(str, inputs.reads))} > {folder / MAPPED}")
    trial.steps(inputs, folder)


def bwa_mem(reference: Path, options: str) -> str:
    """The command, but for its reads."""
    has_index = Path(f"{reference}.bwt").exists()
    index = reference if has_index else index_folder(BWA_MEM_PEER, reference, 0) / "index"
    return f"bwa mem -v 1 -t 2 {BATCH} {options} {quoted(index)}"


def bwa_folder(trial: Trial) -> Path:
    def make(folder: Path) -> None:
        inputs = trial.inputs()
        run_steps(trial, inputs, bwa_mem(inputs.reference, trial.mem_options), folder)

    return cached(Path("bwa", trial.name), make)


class Eprmap(NamedTuple):
    program: str  # quoted for the shell
    command: str  # mem or align

    def index_of(self, reference: Path) -> Path:
        if reference.with_suffix(".idx").exists():
            return reference.with_suffix(".idx")
        mapper = replace(EPRMAP, index_command=EPRMAP.index_command.replace("eprmap", self.program, 1))
        return index_folder(mapper, reference, 0) / "index"

    def folder(self, trial: Trial) -> Path:
        folder, inputs = Path(f"eprmap-{self.command}", trial.name), trial.inputs()
        shutil.rmtree(folder, ignore_errors=True)
        options = trial.mem_options if self.command == "mem" else trial.align_options
        command = f"{self.program} {self.command} -t 2 {options} {quoted(self.index_of(inputs.reference))}"
        run_steps(trial, inputs, command, folder)
        return folder
