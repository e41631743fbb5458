"""An annotation's transcripts, laid on the reference's contigs, and checked against them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from mapper.core.errors import EprmapError, printable
from mapper.index.transcripts import Transcripts, introns_of
from mapper.input.annotation import ContigGenes, read_annotation
from mapper.input.introns import DOUBT, few_motifs, misnamed
from mapper.input.streams import InputFile

WITHOUT = "without --genes, -x rna still finds junctions"

Contig = tuple[str, bytes]


class Genes:
    """`read` the file, pass the contigs through `place_on`, then ask for the `transcripts`."""

    def __init__(self, path: str, warn: Callable[[str], None]) -> None:
        self.file = InputFile(path)
        self.warn = warn
        self.waiting: dict[str, Transcripts] = {}  # by the contig, with positions in it
        self.placed: list[tuple[int, int, Transcripts]] = []  # with their contig's start and length
        self.bare: list[str] = []  # the reference's contigs without any
        self.counts: Counter[str] = Counter()
        self.ends: Counter[bytes] = Counter()
        self.examples: dict[str, str] = {}

    def place_on(self, contigs: Iterable[Contig]) -> Iterator[Contig]:
        start = 0
        for name, letters in contigs:
            if transcripts := self.waiting.pop(name, None):
                self.place(transcripts, name, letters, start)
            else:
                self.bare.append(name)
            start += len(letters)
            yield name, letters
            del letters  # before the next one is read

    def read(self) -> None:
        annotation = read_annotation(self.file.path)
        if not annotation:
            raise self.refusal("has no exons, which are the lines with `exon` in column 3")
        for name in list(annotation):
            self.waiting[name] = self.spliced(annotation.pop(name))
        if not any(self.waiting.values()):
            raise self.refusal(f"no transcript has an intron, so there is no junction to index; {WITHOUT}")

    def spliced(self, genes: ContigGenes) -> Transcripts:
        distinct = set()
        for key, exons in genes.transcripts():
            bounds = list(exons[0])
            overlaps = False
            for start, stop in exons[1:]:
                if start > bounds[-1]:
                    bounds += start, stop
                else:
                    overlaps |= start < bounds[-1]
                    bounds[-1] = max(bounds[-1], stop)
            if overlaps:
                self.note("overlapping", key[1:].decode(errors="replace"))
            if len(bounds) > 2:
                distinct.add((tuple(bounds), key[0]))
        return Transcripts.of(sorted(distinct))

    def place(self, transcripts: Transcripts, name: str, letters: bytes, start: int) -> None:
        introns: set[tuple[int, int]] = set()
        for bounds, _ in transcripts:
            if bounds[-1] > len(letters):
                self.note("beyond", f"{name}:{bounds[-1]}")
            else:
                introns.update(introns_of(bounds))
                self.counts["transcripts"] += 1
        ends = (letters[first : first + 2] + letters[stop - 2 : stop] for first, stop in introns)
        self.ends.update(each.upper().replace(b"U", b"T") for each in ends)
        self.counts["junctions"] += len(introns)
        self.placed.append((start, len(letters), transcripts))

    def note(self, fault: str, example: str) -> None:
        self.counts[fault] += 1
        self.examples.setdefault(fault, printable(example[:60]))

    def transcripts(self) -> Transcripts:
        self.check_names()
        self.check_positions()
        return Transcripts.of(
            ([start + bound for bound in bounds], strand)
            for start, length, transcripts in self.placed
            for bounds, strand in transcripts
            if bounds[-1] <= length
        )

    def check_names(self) -> None:
        if not self.waiting:
            return
        spliced = [name for name, transcripts in self.waiting.items() if transcripts]
        if fault := misnamed(spliced, self.bare, none_match=not self.placed):
            raise self.refusal(fault)
        self.tell(
            f"the genes on contigs that the reference lacks are left out ({len(self.waiting):,}, such as "
            f"{[*spliced, *self.waiting][0][:60]!r}, with {sum(map(len, self.waiting.values())):,} spliced "
            "transcripts in all)"
        )

    def check_positions(self) -> None:
        counts = self.counts
        if not counts["transcripts"]:
            raise self.refusal(
                f"every spliced transcript ends beyond its contig, as at {self.examples['beyond']}; {DOUBT}"
            )
        if counts["beyond"]:
            self.tell(
                f"transcripts that end beyond their contig are left out ({counts['beyond']:,}, such as at "
                f"{self.examples['beyond']}); {DOUBT}"
            )
        if counts["overlapping"]:
            self.tell(
                f"exons of one transcript that overlap are joined (in {counts['overlapping']:,}, such as "
                f"{self.examples['overlapping']})"
            )
        if fault := few_motifs(self.ends):
            self.tell(f"{fault}; {DOUBT}")

    def summary(self) -> str:
        return (
            f"junctions: {self.counts['junctions']:,}, of {self.counts['transcripts']:,} spliced transcripts"
        )

    def tell(self, message: str) -> None:
        self.warn(f"{self.file.label}: {message}")

    def refusal(self, message: str) -> EprmapError:
        return EprmapError(f"{self.file.label}: {message}")
