"""The sequences that a CRAM of reads is decoded with: those of the index, or of --reads-reference."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from mapper.core.destination import Scratch
from mapper.core.fasta_copy import FastaCopy
from mapper.index.spellings import as_written
from mapper.index.stored import StoredIndex


class Contig(NamedTuple):
    name: str
    length: int
    checksum: str | None  # M5


class CramReference:
    """Nothing is read or copied until a CRAM asks, and nothing twice."""

    def __init__(self, index: StoredIndex, fasta: str | None, open_scratch: Callable[[], Scratch]) -> None:
        self.fasta = fasta
        self.copy = cache(lambda: FastaCopy(open_scratch()))
        self._index = index
        self._starts: dict[str | tuple[str, int], Callable[[], int]] = {}  # by checksum, or name and length

    def start_of(self, wanted: Contig) -> int | None:
        """In the copy. A contig is known by its checksum whatever its name, unless it has none."""
        if not self._starts:
            self._list_index() if self.fasta is None else self._copy_fasta(self.fasta)
        start = self._starts.get(wanted.checksum or (wanted.name, wanted.length))
        return None if start is None else start()

    def _list_index(self) -> None:
        index = self._index
        for contig, entry in enumerate(zip(index.names, index.lengths, index.checksums, strict=True)):
            name, length, checksum = entry
            start = cache(partial(self.copy().add, length, partial(as_written, index, contig)))
            self._starts[checksum] = self._starts[name, length] = start

    def _copy_fasta(self, path: str) -> None:
        from hashlib import md5  # slow to import

        from mapper.input.reference import read_reference

        for name, letters in read_reference(path, sam_names=False):
            start = partial(int, self.copy().add(len(letters), partial(_stretch, letters)))
            checksum = md5(letters, usedforsecurity=False).hexdigest()
            self._starts[checksum] = self._starts[name, len(letters)] = start


def _stretch(letters: bytes, start: int, stop: int) -> bytes:
    return letters[start:stop]
