"""The FM index and the bidirectional FM index."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import index as as_integer
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import NDArray

from mapper.core.destination import check_distinct
from mapper.core.errors import EprmapError
from mapper.index.alphabet import Alphabet, custom_alphabet, named_alphabet
from mapper.index.build.writer import copy_index
from mapper.index.file import check_unchanged, open_index, require_plain
from mapper.index.stored import StoredIndex
from mapper.library.cursor import Cursor
from mapper.library.exact import (
    Letters,
    as_bytes,
    as_list,
    count_matches,
    find_rows,
    locate_matches,
    named_places,
)
from mapper.library.matches import find_matches
from mapper.pipeline.indexing import Indexing
from mapper.tools.mappability.run import count_kmers
from mapper.tools.sites.advice import included_pams
from mapper.tools.sites.patterns import SearchOptions
from mapper.tools.sites.rules import SiteRules

PathName = str | os.PathLike[str]
Files = os.PathLike[str] | Sequence[os.PathLike[str]]
Sequences = Letters | Files | Mapping[str, Letters] | Iterable[tuple[str, Letters]]


class FMIndex:
    """A full-text index of named sequences. Made by `build` or `open`; threads may share one."""

    _bidirectional: ClassVar[bool] = False

    def __init__(self, stored: StoredIndex) -> None:
        if not isinstance(stored, StoredIndex):
            raise TypeError(f"use {type(self).__name__}.build or {type(self).__name__}.open")
        if self._bidirectional and not stored.bidirectional:
            raise EprmapError(f"{stored.path}: this index is not bidirectional; open it as an FMIndex")
        self._opened = stored

    @property
    def _stored(self) -> StoredIndex:
        check_unchanged(self._opened)
        return self._opened

    @classmethod
    def build(
        cls,
        sequences: Sequences,
        path: PathName | None = None,
        *,
        alphabet: str | Sequence[str] = "dna",
        sa_sampling: int | None = None,
        threads: int = 1,
        memory: int | None = None,
        alt: PathName | None = None,
        circular: str | Iterable[str] = (),
        bisulfite: bool = False,
        genes: PathName | None = None,
    ) -> Self:
        """Index one text, named sequences, or FASTA files: a `pathlib.Path`, or a list of them.

        The index is written to `path`, or else to a temporary file that lasts as long as the object.
        `alphabet` is a name, or a list of 2 to 32 letters.
        `alt` is bwa's .alt file, and `circular` names contigs. A `bisulfite` index serves only
        `map_reads`. `genes` is a GTF or GFF3 file, for the preset "rna".
        """
        if path is None:
            with TemporaryDirectory() as folder:
                path = os.path.join(folder, "unsaved.idx")
                return cls.build(
                    sequences,
                    path,
                    alphabet=alphabet,
                    sa_sampling=sa_sampling,
                    threads=threads,
                    memory=memory,
                    alt=alt,
                    circular=circular,
                    bisulfite=bisulfite,
                    genes=genes,
                )
        files = _files_in(sequences)
        indexing = Indexing(
            files,
            _alphabet(alphabet),
            None if alt is None else os.fspath(alt),
            warnings.warn,
            genes=None if genes is None else os.fspath(genes),
        )
        check_distinct([os.fspath(path)], indexing.inputs)
        indexing.build(
            os.fspath(path),
            None if files else _named(sequences),
            sa_sampling=None if sa_sampling is None else as_integer(sa_sampling),
            threads=as_integer(threads),
            memory=None if memory is None else as_integer(memory),
            bidirectional=cls._bidirectional,
            bisulfite=bool(bisulfite),
            circular=[circular] if isinstance(circular, str) else list(circular),
        )
        return cls.open(path)

    @classmethod
    def open(cls, path: PathName) -> Self:
        """Map an index file into memory, having checked every byte of it."""
        return cls(open_index(path))

    def save(self, path: PathName) -> None:
        copy_index(self._stored, os.fspath(path))

    def __len__(self) -> int:
        return self._opened.header.length

    def __repr__(self) -> str:
        contigs = self._opened.header.contig_count
        return f"<{type(self).__name__} of {len(self):,} {self.alphabet} letters in {contigs:,} sequences>"

    @property
    def alphabet(self) -> str:
        return self._opened.alphabet.name

    @property
    def names(self) -> list[str]:
        """The sequences' names. The field `contig` of a result is a place in this list."""
        return list(self._stored.names)

    @property
    def lengths(self) -> list[int]:
        return list(self._stored.lengths)

    def count(self, pattern: Letters) -> int:
        """The number of exact occurrences, on the forward strand."""
        return int(self.count_many([pattern])[0])

    def locate(self, pattern: Letters) -> list[tuple[str, int]]:
        """Each exact occurrence's sequence and start, in the order of the text."""
        return named_places(self._stored, self.locate_many([pattern]))

    def count_many(self, patterns: Iterable[Letters]) -> NDArray[np.int64]:
        """`count` for a batch, without the GIL."""
        return count_matches(self._stored, *find_rows(self._stored, as_list(patterns)))

    def locate_many(self, patterns: Iterable[Letters]) -> NDArray[np.void]:
        """`locate` for a batch, without the GIL: an array sorted by its fields pattern, contig and start."""
        return locate_matches(self._stored, *find_rows(self._stored, as_list(patterns)))

    def search(
        self,
        patterns: Letters | Iterable[Letters],
        max_errors: int = 0,
        *,
        metric: str | None = None,
        forward_only: bool = False,
        pam: str | Iterable[str] | None = None,
        pam_side: int = 3,
        dna_bulge: int = 0,
        rna_bulge: int = 0,
        exact_end: int = 0,
        no_alts: bool = False,
        details: bool = False,
        threads: int = 1,
    ) -> NDArray[np.void]:
        """The hits of `eprmap search`, with the fields pattern, contig, start, end, reverse and errors.

        `pam` is one PAM or several. `details` adds site, aligned, mismatches, dna_bulge, rna_bulge and
        differences.
        """
        batch = as_list([patterns] if isinstance(patterns, str | bytes) else patterns)
        pams = [] if pam is None else as_list([pam] if isinstance(pam, str | bytes | bytearray) else pam)
        rules, *further = SiteRules.given(
            [each.decode("latin-1") for each in pams],
            *map(as_integer, (pam_side, dna_bulge, rna_bulge, exact_end)),
        )
        options = SearchOptions(
            as_integer(max_errors), metric, bool(forward_only), rules, tuple(further), bool(no_alts)
        )
        for warning in included_pams(batch, [rules, *further]):
            warnings.warn(warning, stacklevel=2)
        return find_matches(self._stored, batch, options, as_integer(threads), bool(details))

    def mappability(
        self, k: int, max_errors: int = 0, *, no_alts: bool = False, threads: int = 1
    ) -> dict[str, NDArray[np.float32]]:
        """The values of `eprmap mappability` for each position of each sequence; NaN where there is none."""
        return {
            name: np.divide(1, counts, out=np.full(len(counts), np.nan, np.float32), where=counts > 0)
            for contigs in count_kmers(
                self._stored,
                as_integer(k),
                as_integer(max_errors),
                as_integer(threads),
                no_alts=bool(no_alts),
            )
            for name, counts in contigs
        }


class BidirectionalIndex(FMIndex):
    """The index that `eprmap index` builds: an `FMIndex` that also has cursors and can map reads."""

    _bidirectional = True

    def cursor(self, pattern: Letters = "") -> Cursor:
        require_plain(self._stored)
        return Cursor(self._stored, (0, 0, len(self) + 1), 0).extend_left(pattern)


def _alphabet(alphabet: str | Sequence[str]) -> Alphabet:
    if isinstance(alphabet, str):
        return named_alphabet(alphabet)
    if not all(isinstance(letter, str) and len(letter) == 1 for letter in alphabet):
        raise EprmapError("an alphabet is a name, or a list of single letters")
    return custom_alphabet("".join(alphabet))


def _files_in(sequences: Sequences) -> list[str]:
    items: Iterable[object] = sequences if isinstance(sequences, list | tuple) else [sequences]
    files = [os.fspath(item) for item in items if isinstance(item, os.PathLike)]
    if files and len(files) < len(list(items)):
        raise TypeError("give either FASTA files or named sequences, not both")
    return files


def _named(sequences: Any) -> Iterator[tuple[str, bytes]]:
    if isinstance(sequences, str | bytes | bytearray):
        yield "text", as_bytes(cast(Letters, sequences))
    else:
        for item in sequences.items() if isinstance(sequences, Mapping) else sequences:
            match item:
                case (str(name), letters):
                    yield name, as_bytes(letters)
                case _:
                    raise TypeError("give each sequence its name: in a dict, or in pairs (name, letters)")
