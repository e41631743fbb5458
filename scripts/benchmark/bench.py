"""The work folder, which is the current one: workloads and indexes, each made once, and jobs on them."""

import fcntl
import gzip
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .mappers import EPRMAP, Mapper
from .measure import SCRATCH, CommandError, Job, Row, Rows, run_in_turn, shell, tell

HERE = Path(__file__).resolve().parent
Judge = Callable[[Path], Row]


def script(name: str) -> str:
    return shlex.quote(str(HERE / name))


def enter_work_folder(work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    os.chdir(work)  # so that commands, which the tables show, hold only short relative paths
    try:
        fcntl.flock(os.open(".", os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"{work}: another benchmark is running there")


def cached(path: Path, make: Callable[[Path], object]) -> Path:
    """A file or folder that has its name only once it is whole."""
    if not path.exists():
        tell(f"  making {path}")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"partial.{path.name}")
        shutil.rmtree(partial, ignore_errors=True)
        make(partial)
        partial.rename(path)
    return path


@contextmanager
def scratch_folder() -> Iterator[None]:
    """After a command has failed, the run ends with its message, and the folder stays to be looked at."""
    SCRATCH.mkdir(exist_ok=True)
    try:
        yield
    except CommandError as error:
        sys.exit(str(error))
    shutil.rmtree(SCRATCH)


def printed_by(command: str, path: Path) -> Path:
    return cached(path, lambda partial: shell(f"({command}) > {partial}"))


def read_length(reads: Path) -> int:
    """The longest of the first reads, which may have been trimmed."""
    with gzip.open(reads) if reads.suffix == ".gz" else reads.open("rb") as stream:
        return max(len(bases.strip()) for bases in islice(stream, 1, 400, 4))


def index_folder(mapper: Mapper, reference: Path, length: int) -> Path:
    def build(folder: Path) -> None:
        folder.mkdir()
        shell(mapper.index_command.format(reference=reference, index=folder / "index", length=length))

    name = f"{mapper.family}{length}" if "{length}" in mapper.index_command else mapper.family
    return cached(Path("indexes", reference.stem, name), build)


@dataclass
class Bench:
    seed: int
    repeats: int
    peers: list[Mapper]
    most_reads: int | None  # of each file, for a trial
    ours: Mapper = EPRMAP

    @property
    def workloads(self) -> Path:
        return Path(f"seed{self.seed}")

    @property
    def folder(self) -> Path:
        """For what depends on the seed and on the number of reads."""
        return self.workloads / f"first{self.most_reads}" if self.most_reads else self.workloads

    @property
    def eprmaps(self) -> list[Mapper]:
        """Ours, and its other builds."""
        return [self.ours, *(peer for peer in self.peers if peer.is_eprmap)]

    def prepare(self) -> None:
        if not (self.workloads / "all.fq").exists():  # the last that is made
            tell(f"making {self.workloads}")
            self.workloads.mkdir(exist_ok=True)
            unpacked = next(Path().glob("seed*/debs"), None)
            if unpacked and not (self.workloads / "debs").exists():
                (self.workloads / "debs").symlink_to(".." / unpacked)
            shell(f"{script('make-workloads')} {self.workloads} {self.seed}")

    def limited(self, count: int) -> int:
        return min(count, self.most_reads or count)

    def reference(self, name: str = "human") -> Path:
        return self.workloads / f"{name}.fa"

    def first_reads(self, name: str, count: int) -> Path:
        packing = " | gzip" if name.endswith(".gz") else ""
        command = f"head -n {4 * count} <(zcat -f {self.workloads / name}){packing}"
        return printed_by(command, self.workloads / f"first{count}" / name)

    def reads(self, *names: str) -> list[Path]:
        count = self.most_reads
        return [self.first_reads(name, count) if count else self.workloads / name for name in names]

    def pairs(self, workload: str) -> list[Path]:
        return self.reads(f"{workload}_1.fq", f"{workload}_2.fq")

    def truth(self, workload: str) -> Path:
        whole = self.workloads / f"{workload}.truth.sam"
        if self.most_reads:
            return printed_by(f"samtools head -n {2 * self.most_reads} {whole}", self.folder / whole.name)
        return whole

    def job(
        self,
        reads: list[Path],
        template: str,
        mapper: Mapper = EPRMAP,
        reference: Path | None = None,
        judge: Judge | None = None,
        ending: str = "sam",
    ) -> Job:
        length = read_length(reads[0])
        folder = index_folder(mapper, reference or self.reference(), length)
        output = SCRATCH / f"{mapper.family}.{ending}"
        mates = reads[1] if len(reads) > 1 else ""
        command = template.format(
            index=folder / "index", reads=reads[0], mates=mates, output=output, length=length
        )
        return Job(
            " ".join(command.split()), [folder, *reads], output, judge, may_fail=mapper.family != "eprmap"
        )

    def race(
        self, task: str, reads: list[Path], judge: Judge | None = None, reference: Path | None = None
    ) -> Rows:
        """eprmap and every peer that can do the task."""
        mappers = [mapper for mapper in (self.ours, *self.peers) if task in mapper.tasks]
        jobs = {each.name: self.job(reads, each.tasks[task], each, reference, judge) for each in mappers}
        rows = run_in_turn(jobs, self.repeats)
        return {each.name: rows[each.name] | {"version": each.version()} for each in mappers}
