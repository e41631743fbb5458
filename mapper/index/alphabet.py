"""Alphabets: which letters a text may hold, and the symbols that they become."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from mapper.core.errors import EprmapError

AMBIGUOUS = 254  # in `Alphabet.encoding`: a letter of the text that matches nothing
INVALID = 255
AMBIGUOUS_CODE = 0x80
MAX_SYMBOLS = 32
CUSTOM = "custom"

IUPAC_BASES = {
    **{base: base for base in "ACGT"},
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"},
}
COMPLEMENT = bytes.maketrans(b"ACGTURYKMBDHVacgturykmbdhv", b"TGCAAYRMKVHDBtgcaayrmkvhdb")


@dataclass(frozen=True)
class Alphabet:
    """The tables have 256 bytes, for `bytes.translate`, and take either case."""

    name: str
    groups: tuple[str, ...]  # the letters of each symbol
    ambiguous: str = ""
    synonyms: tuple[tuple[str, str], ...] = ()  # a letter, and the one that it is read as
    complement: bytes | None = None

    @property
    def size(self) -> int:
        return len(self.groups)

    @cached_property
    def spelling(self) -> bytes:
        """From a letter to the one that the index keeps; 0 if it is not of this alphabet."""
        kept = {letter: ord(letter) for letter in "".join(self.groups) + self.ambiguous}
        return self._table(kept, 0)

    @cached_property
    def encoding(self) -> bytes:
        """From a letter to its symbol, AMBIGUOUS or INVALID."""
        symbols = {letter: symbol for symbol, group in enumerate(self.groups) for letter in group}
        return self._table(symbols | dict.fromkeys(self.ambiguous, AMBIGUOUS), INVALID)

    @cached_property
    def symbol_codes(self) -> bytes:
        """For each symbol a set of bits, none of which contains another."""
        sets = combinations(range(7), 1 if self.size <= 4 else 3)
        return bytes(sum(1 << bit for bit in bits) for bits in sets)[: self.size]

    @cached_property
    def text_codes(self) -> bytes:
        """From a letter of the text to its symbol's code, or AMBIGUOUS_CODE."""
        return self.encoding.translate(self.symbol_codes.ljust(256, bytes([AMBIGUOUS_CODE])))

    @cached_property
    def pattern_codes(self) -> bytes:
        """From a letter of a pattern to the union of the codes that it matches, or INVALID."""
        codes = {letter: self.text_codes[ord(letter)] for letter in "".join(self.groups)}
        if self.name == "dna":
            codes = {letter: sum(codes[base] for base in bases) for letter, bases in IUPAC_BASES.items()}
        return self._table(dict.fromkeys(self.ambiguous, 0) | codes, INVALID)

    def _table(self, values: dict[str, int], default: int) -> bytes:
        table = bytearray([default]) * 256
        for letter, value in (values | {other: values[usual] for other, usual in self.synonyms}).items():
            table[ord(letter)] = table[ord(letter.lower())] = value
        return bytes(table)


ALPHABETS = {
    alphabet.name: alphabet
    for alphabet in (
        Alphabet("dna", tuple("ACGT"), "RYSWKMBDHVN", (("U", "T"), (".", "N"), ("X", "N")), COMPLEMENT),
        Alphabet("iupac", tuple("ACGTRYSWKMBDHVN-"), "", (("U", "T"), (".", "N"), ("X", "N")), COMPLEMENT),
        Alphabet("murphy10", ("A", "CU", "DENQBZ", "FWY", "G", "H", "ILMVJ", "KRO", "P", "ST"), "X*"),
        Alphabet("protein", tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ*")),
    )
}


def custom_alphabet(letters: str) -> Alphabet:
    """The alphabet in which each of these letters is a symbol."""
    upper = letters.upper()
    printable = all("!" <= letter <= "~" for letter in letters)
    if not printable or not 2 <= len(upper) <= MAX_SYMBOLS or len(set(upper)) < len(upper):
        raise EprmapError(
            f"an alphabet needs 2 to {MAX_SYMBOLS} printable ASCII letters that differ in more than case, "
            f"not {letters[:80]!r}"
        )
    return Alphabet(CUSTOM, tuple(upper))


def named_alphabet(name: str) -> Alphabet:
    if name not in ALPHABETS:
        raise EprmapError(f"there is no alphabet {name!r}: choose from {', '.join(ALPHABETS)}")
    return ALPHABETS[name]
