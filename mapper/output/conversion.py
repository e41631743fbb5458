"""CRAM with its index, and sorted SAM: pysam makes them from a temporary BAM.

pysam holds the GIL, ignores signals and keeps global state, so it gets a process of its own.
It starts only once the temporary BAM is whole, so it can never make a complete file from part of the reads.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from mapper.core.destination import Destination, Scratch, blamed_on
from mapper.core.errors import EprmapError
from mapper.index.spellings import as_written
from mapper.index.stored import StoredIndex
from mapper.output import bgzf
from mapper.output.options import OutputOptions
from mapper.output.writer import Output

MOST_THREADS = 16  # each holds some containers of CRAM in memory
COPY_SIZE = 1 << 20
END_MARK_SIZE = 64  # covers BAM's and CRAM's
CRAM_VERSION = "3.0"  # the newest that Picard and GATK read
RUNNER = Path(__file__).with_name("run_pysam.py")


def export_reference(index: StoredIndex, fasta: Scratch, folder: str) -> None:
    """Fill the nameless `fasta`, and lead to it from reference.fa in the folder, beside its index."""
    offset = 0
    with open(Path(folder, "reference.fa.fai"), "w", encoding="utf-8") as table:
        for contig, (name, length) in enumerate(zip(index.names, index.lengths, strict=True)):
            head = f">{name}\n".encode()
            fasta.write(head)
            offset += len(head)
            width = min(length, COPY_SIZE)
            table.write(f"{name}\t{length}\t{offset}\t{width}\t{width + 1}\n")
            for start in range(0, length, width):
                line = as_written(index, contig, start, min(start + width, length)) + b"\n"
                fasta.write(line)
                offset += len(line)
    fasta.flush()
    fasta.file.seek(0)
    Path(folder, "reference.fa").symlink_to(f"/dev/fd/{fasta.file.fileno()}")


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
        with (
            blamed_on(self.sink.name),
            tempfile.TemporaryDirectory(
                ".partial", ".eprmap-", self.destination.scratch_folder(), ignore_cleanup_errors=True
            ) as folder,
        ):
            self.convert(folder)
            if self.index_file is not None:
                self.make_index(folder, self.index_file)

    def convert(self, folder: str) -> None:
        task = [self.options.format, str(min(self.threads, MOST_THREADS))]
        with Scratch(self.destination) as fasta:
            if self.options.format == "cram":
                export_reference(self.index, fasta, folder)
                level = self.options.compression_level
                task += [f"version={CRAM_VERSION}", *([] if level is None else [f"level={level}"])]
            self.run_pysam(folder, task, self.sink, self.copy_all_but_ending, [fasta.file.fileno()])

    def make_index(self, folder: str, index_file: Destination) -> None:
        self.destination.write(self.ending)  # a file has no name yet, so it may look complete
        self.ending = b""
        self.destination.flush()
        self.run_pysam(folder, ["index"], self.destination, lambda made: index_file.write(made.read()))
        index_file.flush()

    def run_pysam(
        self,
        folder: str,
        task: list[str],
        source: Destination,
        take: Callable[[IO[bytes]], None],
        descriptors: Sequence[int] = (),
    ) -> None:
        # With REF_PATH unset, or naming a server, htslib would look for references on the network.
        environment = os.environ | {"REF_PATH": "./%s", "REF_CACHE": "", "TMPDIR": folder}
        source.file.seek(0)
        with (
            tempfile.TemporaryFile(dir=folder) as messages,
            subprocess.Popen(
                [sys.executable, "-P", RUNNER, folder, *task],
                stdin=source.file,
                stdout=subprocess.PIPE,
                stderr=messages,
                env=environment,
                pass_fds=descriptors,
            ) as process,
        ):
            try:
                assert process.stdout is not None
                take(process.stdout)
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
        """pysam may write an end mark even as it fails, so the last bytes wait for `commit`."""
        while data := converted.read(COPY_SIZE):
            data = self.ending + data
            self.destination.write(memoryview(data)[:-END_MARK_SIZE])
            self.ending = data[-END_MARK_SIZE:]
