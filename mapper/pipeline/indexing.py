"""FASTA files, their .alt files and their genes in, an index out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mapper.core.errors import EprmapError
from mapper.core.sam import FORBIDDEN_BY_SAM
from mapper.index.alphabet import Alphabet
from mapper.index.build.builder import build_index
from mapper.index.build.contigs import SequenceError
from mapper.input.alt_file import find_alt_file, read_alt_names
from mapper.input.genes import Genes
from mapper.input.reference import read_reference
from mapper.input.streams import InputFile

Contig = tuple[str, bytes]


class Indexing:
    """One build. `alt` is a file that the user named; else those beside the references count."""

    def __init__(
        self,
        references: Sequence[str],
        alphabet: Alphabet,
        alt: str | None,
        warn: Callable[[str], None],
        prefix: str | None = None,
        genes: str | None = None,
    ) -> None:
        self.files = [InputFile(path) for path in references]  # a missing one is named before any is read
        self.alphabet = alphabet
        self.warn = warn
        self.is_alt_given = alt is not None
        if alt is None and prefix is not None:
            alt = find_alt_file([prefix])
        found = [find_alt_file([path]) for path in references] if alt is None else [alt]
        self.alt_names = {path: read_alt_names(path) for path in found if path is not None}
        self.genes = None if genes is None else Genes(genes, warn)
        self.inputs = [*references, *self.alt_names, *([] if genes is None else [genes])]
        self.current: InputFile | None = None

    def build(self, path: str, sequences: Iterable[Contig] | None = None, **settings: Any) -> int:
        """Index the references, or else `sequences`, and count the ALT contigs. See `build_index`."""
        alt = set().union(*self.alt_names.values()) if self.alt_names else None
        contigs = self.checked(self.read() if sequences is None else sequences)
        if self.genes:
            self.genes.read()  # before the build, whose plan counts the memory that is held by then
            contigs, settings["genes"] = self.genes.place_on(contigs), self.genes.transcripts
        try:
            return build_index(contigs, path, alphabet=self.alphabet, alt=alt, **settings)
        except SequenceError as error:
            raise EprmapError(f"{self.current.label}: {error}" if self.current else str(error)) from None

    def read(self) -> Iterator[Contig]:
        for file in self.files:
            self.current = file
            yield from read_reference(file.path, sam_names=self.alphabet.name == "dna")

    def checked(self, contigs: Iterable[Contig]) -> Iterator[Contig]:
        """What takes all names to tell is told after the last contig, and so before the long work."""
        names = []
        for contig in contigs:
            names.append(contig[0])
            yield contig
            del contig  # before the next one is read
        self.check_alt_files(names)
        if self.files and self.alphabet.name == "dna":
            self.check_names(names)

    def check_alt_files(self, names: Sequence[str]) -> None:
        """As in bwa, a file may name contigs that the reference lacks; if it names no other, it is a slip."""
        for path, alt in self.alt_names.items():
            if alt and alt.isdisjoint(names):
                cause = (
                    f"{path}: none of the names in its first column, such as {min(alt)[:60]!r}, is a contig"
                )
                if self.is_alt_given:
                    raise EprmapError(f"{cause}; for no ALT contigs, give --alt /dev/null")
                self.warn(f"{cause}, so it marks none as ALT")

    def check_names(self, names: Sequence[str]) -> None:
        if odd := list(filter(FORBIDDEN_BY_SAM.search, names)):
            self.warn(
                f"the SAM specification forbids brackets, quotes and backslashes in the names of contigs "
                f"({len(odd):,}, such as {odd[0]}); samtools takes them, but Picard and GATK do not"
            )
