"""From named sequences to one checked text and its table of contigs."""

import struct
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import md5

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS, Alphabet
from mapper.index.build.packing import Text
from mapper.index.layout import ALT, CIRCULAR
from mapper.index.spellings import find_spellings

PIECE = 1 << 20  # a chromosome is never copied whole
ALT_SUFFIX = "_alt"


class SequenceError(EprmapError):
    """A fault in the sequences. The message lacks their file's name, which only the caller knows."""


@dataclass
class Contigs:
    text: Text
    names: dict[str, None] = field(default_factory=dict)  # as an ordered set
    starts: list[int] = field(default_factory=lambda: [0])
    digests: bytearray = field(default_factory=bytearray)
    spellings: bytearray = field(default_factory=bytearray)
    longest: int = 0

    @property
    def length(self) -> int:
        return self.starts[-1]

    def packed_names(self) -> bytes:
        return "\n".join(self.names).encode()

    def packed_starts(self) -> bytes:
        return struct.pack(f"<{len(self.starts)}Q", *self.starts)


def collect_contigs(
    sequences: Iterable[tuple[str, bytes]], alphabet: Alphabet, memory: int | None
) -> Contigs:
    """Sequences that `memory` could never index are only measured, so that the refusal can state the need."""
    contigs = Contigs(Text(alphabet))
    for name, letters in sequences:
        _check_contig(name, letters, contigs)
        contigs.names[name] = None
        contigs.starts.append(contigs.length + len(letters))
        contigs.longest = max(contigs.longest, len(letters))
        if memory is None or contigs.length <= memory:
            _add_letters(name, letters, alphabet, contigs)
        del letters  # before the next sequence is read
    if not contigs.names:
        raise SequenceError("there are no sequences to index")
    return contigs


def make_marks(names: Sequence[str], alt: Collection[str] | None, circular: Collection[str]) -> bytes:
    """With `alt` None the names decide. As in bwa, `alt` may name contigs that the reference lacks."""
    alts = {name for name in names if name.endswith(ALT_SUFFIX)} if alt is None else set(alt)
    circles = set(circular)
    if missing := circles.difference(names):
        raise EprmapError(f"--circular {min(missing)}: the reference has no contig of this name")
    return bytes(ALT * (name in alts) | CIRCULAR * (name in circles) for name in names)


def _check_contig(name: str, letters: bytes, contigs: Contigs) -> None:
    if not name or not name.isprintable():
        raise SequenceError(f"sequence {len(contigs.names) + 1} needs a name of printable characters")
    if name in contigs.names:
        raise SequenceError(f"two sequences are named {name!r}")
    if not letters:
        raise SequenceError(f"sequence {name!r} is empty")


def _add_letters(name: str, letters: bytes, alphabet: Alphabet, contigs: Contigs) -> None:
    digest = md5(usedforsecurity=False)
    for start in range(0, len(letters), PIECE):
        written = letters[start : start + PIECE].upper()
        piece = written.translate(alphabet.spelling)
        if 0 in piece:
            raise SequenceError(_explain_letter(name, letters, start + piece.index(0), alphabet))
        digest.update(written)
        contigs.spellings += find_spellings(written, contigs.text.length, alphabet)
        contigs.text.extend(piece)
    contigs.digests += digest.digest()


def _explain_letter(name: str, letters: bytes, place: int, alphabet: Alphabet) -> str:
    letter = letters[place]
    fault = f"sequence {name!r} has {chr(letter)!a} at position {place + 1:,}"
    fault += f", which is not in the {alphabet.name} alphabet"
    if alphabet.complement and ALPHABETS["protein"].spelling[letter]:
        return f"{fault}; for protein, use --alphabet protein"
    if alphabet.name == "dna" and ALPHABETS["iupac"].spelling[letter]:
        return f"{fault}; remove the gaps, or use --alphabet iupac"
    return fault
