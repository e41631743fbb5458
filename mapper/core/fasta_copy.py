"""Sequences in a temporary file, as the indexed FASTA that htslib needs to write or read CRAM."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from mapper.core.destination import Scratch, blamed_on

LINE_WIDTH = 1 << 20
# The place of a contig that we lack. It starts beyond the file's end, so htslib fails if it needs the bases,
# and its lines run backwards, so it fails before the read that would print a message.
NOWHERE = f"{1 << 40}\t1\t-1"


class FastaCopy:
    """The file has no names: `named` gives them."""

    def __init__(self, file: Scratch) -> None:
        self.file = file
        self.size = 0

    def add(self, length: int, letters: Callable[[int, int], bytes]) -> int:
        """Copy a sequence, which `letters` gives from a start to a stop. Return where it begins."""
        origin = self.size
        for start in range(0, length, LINE_WIDTH):
            line = letters(start, min(start + LINE_WIDTH, length)) + b"\n"
            self.file.write(line)
            self.size += len(line)
        return origin

    @contextmanager
    def named(self, contigs: Iterable[tuple[str, int, int | None]]) -> Iterator[str]:
        """A path to the file, with contigs of these names, lengths and starts, for htslib to open."""
        import tempfile  # slow to import

        self.file.flush()
        with (
            blamed_on(self.file.name),
            tempfile.TemporaryDirectory(".partial", ".eprmap-", self.file.folder) as folder,
        ):
            path = os.path.join(folder, "reference.fa")
            os.symlink(f"/dev/fd/{self.file.file.fileno()}", path)
            with open(f"{path}.fai", "w", encoding="utf-8") as table:
                for name, length, start in contigs:
                    width = min(length, LINE_WIDTH)
                    place = NOWHERE if start is None else f"{start}\t{width}\t{width + 1}"
                    table.write(f"{name}\t{length}\t{place}\n")
            yield path
