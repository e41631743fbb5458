"""CRAM with its index, and sorted SAM: pysam makes them from a temporary BAM.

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

from mapper.core.destination import Destination, blamed_on
from mapper.core.errors import EprmapError
from mapper.index.spellings import as_written
from mapper.index.stored import StoredIndex
from mapper.output import bgzf
from mapper.output.options import OutputOptions
from mapper.output.writer import Output

MOST_THREADS = 16  # each holds some containers of CRAM in memory
COPY_SIZE = 1 << 20
END_MARK_SIZE = 64  # covers BAM's and CRAM's
# Version 3.0 is the newest that Picard and GATK read.
FORMAT_OPTIONS = {"sam": "sam", "cram": "cram,version=3.0"}
INDEX_NAME = "index.crai"
RUNNER = Path(__file__).with_name("run_samtools.py")


def export_contigs(index: StoredIndex, folder: Path) -> None:
    """Each contig in a file named by its M5, which is how htslib looks for a reference in REF_PATH."""
    for contig, (checksum, length) in enumerate(zip(index.checksums, index.lengths, strict=True)):
        with open(folder / checksum, "wb") as file:
            for start in range(0, length, COPY_SIZE):
                file.write(as_written(index, contig, start, min(start + COPY_SIZE, length)))


class ConvertedOutput(Output):
    def __init__(
        self,
        destination: Destination,
        options: OutputOptions,
        index: StoredIndex,
        threads: int,
        resources: contextlib.ExitStack,
    ) -> None:
        super().__init__(destination, options, index, threads, resources)
        self.index = index
        self.binary = True
        self.level = bgzf.FASTEST_LEVEL
        self.ending = b""
        self.sink = self.open_scratch()

    def finish(self) -> None:
        super().finish()
        self.put(bgzf.END_OF_FILE)
        self.sink.file.seek(0)
        with (
            blamed_on(self.sink.name),
            tempfile.TemporaryDirectory(
                ".partial", ".eprmap-", self.destination.scratch_folder(), ignore_cleanup_errors=True
            ) as scratch,
        ):
            if self.options.format == "cram":
                export_contigs(self.index, Path(scratch))
            self.run_samtools(scratch)
            if self.index_file is not None:
                self.index_file.write(Path(scratch, INDEX_NAME).read_bytes())
                self.index_file.flush()

    def arguments(self) -> list[str]:
        output_format, level = FORMAT_OPTIONS[self.options.format], self.options.compression_level
        helpers = min(self.threads, MOST_THREADS) if self.threads > 1 else 0
        command = ["view", "-h", "--no-PG", "-@", str(helpers)]
        command += ["-O", output_format if level is None else f"{output_format},level={level}"]
        if self.index_file is None:
            return [*command, "-o", "/dev/fd/1", "-"]
        return [*command, "--write-index", "-o", f"/dev/fd/1##idx##{INDEX_NAME}", "-"]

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
                action = f"making {self.options.format.upper()}"
                raise EprmapError(f"{self.destination.name}: {action} failed: {cause or f'status {status}'}")

    def copy_all_but_ending(self, converted: IO[bytes]) -> None:
        """samtools may write an end mark even as it fails, so the last bytes wait for `commit`."""
        while data := converted.read(COPY_SIZE):
            data = self.ending + data
            self.destination.write(memoryview(data)[:-END_MARK_SIZE])
            self.ending = data[-END_MARK_SIZE:]
