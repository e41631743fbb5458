"""CRAM, which htslib encodes against a copy of the reference that comes from the index."""

import contextlib
from functools import partial

from mapper.core.destination import Destination, Scratch, blamed_on
from mapper.core.fasta_copy import FastaCopy
from mapper.core.options import Options
from mapper.index.spellings import as_written
from mapper.index.stored import StoredIndex
from mapper.output.indexes import take_content
from mapper.output.writer import Output

MOST_THREADS = 16  # each holds some containers in memory, and one thread cannot feed more
CRAM_VERSION = "3.0"  # the newest that Picard and GATK read


def with_checksums(header_text: bytes, index: StoredIndex) -> bytes:
    """The @SQ lines of `-H` may lack M5, and htslib would then look for the contig wherever UR points."""
    lines = header_text.split(b"\n")
    contigs = [number for number, line in enumerate(lines) if line.startswith(b"@SQ\t")]
    for number, checksum in zip(contigs, index.checksums, strict=True):
        if b"\tM5:" not in lines[number]:
            lines[number] += f"\tM5:{checksum}".encode()
    return b"\n".join(lines)


class CramOutput(Output):
    def __init__(
        self, destination: Destination, options: Options, index: StoredIndex, resources: contextlib.ExitStack
    ) -> None:
        self.index = index
        super().__init__(destination, options, index, resources)

    def mode(self) -> str:
        level = "" if self.options.compression_level is None else f",level={self.options.compression_level}"
        threads = "" if self.options.threads == 1 else f",nthreads={min(self.options.threads, MOST_THREADS)}"
        return f"wc,version={CRAM_VERSION},store_nm=1{level}{threads}"  # Picard does not work NM out

    def start(self, header_text: bytes) -> None:
        super().start(with_checksums(header_text, self.index))

    def put_header(self) -> None:
        """The reference comes after the header, which would else name its temporary file."""
        super().put_header()
        names, lengths = self.index.names, self.index.lengths
        with Scratch(self.destination) as fasta, blamed_on(fasta.name):
            copy = FastaCopy(fasta)
            starts = [copy.add(size, partial(as_written, self.index, n)) for n, size in enumerate(lengths)]
            fasta.file.seek(0)  # on macOS, htslib will share this offset
            with copy.named(zip(names, lengths, starts, strict=True)) as path:
                self.file.use_reference(path)
            if self.index_file is not None:
                self.file.index_into(f"/dev/fd/{self.spool.fileno()}")

    def put_records(self, block: bytes | memoryview) -> None:
        with blamed_on(self.destination.name):
            self.file.encode(block)
        self.relay()

    def finish_file(self) -> None:
        with blamed_on(self.destination.name):
            self.file.close()
        if self.index_file is not None:
            self.index_file.write(take_content(self.spool))
        else:
            self.ending = take_content(self.spool)
