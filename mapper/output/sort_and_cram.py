"""Sorted output, its index, and CRAM: pysam makes them from a temporary BAM.

pysam's samtools holds the GIL, ignores signals and keeps global state, so it gets a process of its own.
It starts only once the temporary BAM is whole, so it can never make a complete file from part of the reads.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from mapper.core.destination import Destination, blamed_on, open_destination
from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex
from mapper.output import bgzf
from mapper.output.writer import Output

SORT_MEMORY = 768 << 20  # for all threads together
MOST_SORT_THREADS = 16  # more would each get so little memory that the runs outnumber the open files allowed
LONGEST_BAI_CONTIG = 2**29
COPY_SIZE = 1 << 20
END_MARK_SIZE = 64  # covers BAM's and CRAM's
# Version 3.0 is the newest that Picard and GATK read.
FORMAT_OPTIONS = {"sam": "sam", "bam": "bam,level=1", "cram": "cram,version=3.0"}
RUNNER = Path(__file__).with_name("run_samtools.py")


def index_suffix(output_format: str, index: StoredIndex) -> str:
    if output_format == "cram":
        return ".crai"
    return ".bai" if max(index.lengths) < LONGEST_BAI_CONTIG else ".csi"


def export_contigs(index: StoredIndex, folder: Path) -> None:
    """Each contig in a file named by its M5, which is how htslib looks for a reference in REF_PATH."""
    for contig, (checksum, length) in enumerate(zip(index.checksums, index.lengths, strict=True)):
        with open(folder / checksum, "wb") as file:
            for start in range(0, length, COPY_SIZE):
                file.write(index.sequence(contig, start, min(start + COPY_SIZE, length)))


class ConvertedOutput(Output):
    def __init__(
        self,
        destination: Destination,
        output_format: str,
        index: StoredIndex,
        sort: bool,
        threads: int,
        resources: contextlib.ExitStack,
    ) -> None:
        super().__init__(destination, output_format, index)
        self.binary = True
        self.ending = b""
        self.sort = sort
        self.threads = min(threads, MOST_SORT_THREADS)
        self.folder = os.path.dirname(destination.path) if destination.path else tempfile.gettempdir()
        self.scratch_name = f"{destination.name}: temporary files in {self.folder}"
        with blamed_on(self.scratch_name), tempfile.TemporaryFile(dir=self.folder) as unsorted:
            self.sink = resources.enter_context(Destination(self.scratch_name, os.dup(unsorted.fileno())))
        self.sort_index: Destination | None = None
        if sort and output_format != "sam" and destination.path is not None:
            path = destination.name + index_suffix(output_format, index)
            self.sort_index = resources.enter_context(open_destination(path))

    def finish(self) -> None:
        self.write(bgzf.END_OF_FILE)
        self.sink.file.seek(0)
        with (
            blamed_on(self.scratch_name),
            tempfile.TemporaryDirectory(
                ".partial", ".eprmap-", self.folder, ignore_cleanup_errors=True
            ) as scratch,
        ):
            if self.format == "cram":
                export_contigs(self.index, Path(scratch))
            self.run_samtools(scratch)
            if self.sort_index is not None:
                self.sort_index.write(Path(scratch, self.index_name()).read_bytes())
                self.sort_index.flush()

    def commit(self) -> None:
        super().commit()
        if self.sort_index is not None:
            self.sort_index.commit()
            with contextlib.suppress(OSError):
                os.utime(self.sort_index.name)  # htslib warns of an index that is older than its file

    def index_name(self) -> str:
        return "index" + index_suffix(self.format, self.index)

    def arguments(self) -> list[str]:
        command = ["view"]
        if self.sort:
            command = ["sort", "-m", str(SORT_MEMORY // self.threads), "-T", "run"]
        command += [
            "--no-PG",
            "-O",
            FORMAT_OPTIONS[self.format],
            "-@",
            str(self.threads if self.threads > 1 else 0),
        ]
        if self.sort_index is None:
            return [*command, "-o", "/dev/fd/1", "-"]
        return [*command, "--write-index", "-o", f"/dev/fd/1##idx##{self.index_name()}", "-"]

    def run_samtools(self, scratch: str) -> None:
        # With REF_PATH unset, or naming a server, htslib would look for references on the network.
        environment = os.environ | {"REF_PATH": "./%s", "REF_CACHE": "", "TMPDIR": scratch}
        with (
            tempfile.TemporaryFile(dir=scratch) as messages,
            subprocess.Popen(
                [sys.executable, "-P", RUNNER, scratch, *self.arguments()],
                stdin=self.sink.file,
                stdout=subprocess.PIPE,
                stderr=messages,
                env=environment,
            ) as process,
        ):
            try:
                assert process.stdout is not None
                self.copy_all_but_ending(process.stdout)
                status = process.wait()
            except BaseException:
                process.kill()
                raise
            if status != 0:
                messages.seek(0)
                cause = " ".join(messages.read().decode(errors="replace").split())[-400:]
                action = "sorting" if self.sort else "making CRAM"
                raise EprmapError(f"{self.destination.name}: {action} failed: {cause or f'status {status}'}")

    def copy_all_but_ending(self, converted: IO[bytes]) -> None:
        """samtools may write an end mark even as it fails, so the last bytes wait for `commit`."""
        while data := converted.read(COPY_SIZE):
            data = self.ending + data
            self.destination.write(memoryview(data)[:-END_MARK_SIZE])
            self.ending = data[-END_MARK_SIZE:]
