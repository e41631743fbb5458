"""What makes a site, and how a pattern is laid out for it.

A site is known by its tip: the outer base of the PAM, or else the pattern's 3' end. Patterns and text are
read outward from there, so that one piece of code serves both strands and both sides of the PAM.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS, IUPAC_BASES

LARGEST_BULGE = 5
LONGEST_SITE = 1000
LONGEST_BULGED_SITE = 64  # its mismatches are the bits of one word


class Layout(NamedTuple):
    """All that matters of a pattern but its own letters. Positions count outward, and include the PAM."""

    length: int
    pam: bytes  # its codes
    head: int  # so many first positions must match
    tail: int  # and so many last ones
    max_errors: int
    allows_gaps: bool
    dna_bulge: int
    rna_bulge: int

    def bulge_positions(self, size: int) -> range:
        """Where a bulge may begin; one of RNA has a negative size. It has a paired base on either side."""
        return range(max(self.head, len(self.pam) + 1), self.length - max(self.tail, 1) + min(size, 0) + 1)


@dataclass(frozen=True)
class SiteRules:
    """The default asks for nothing, and is false."""

    pam: str = ""
    pam_side: int = 3
    dna_bulge: int = 0
    rna_bulge: int = 0
    exact_end: int = 0

    def __post_init__(self) -> None:
        if not self.pam.isascii() or set(self.pam.upper()) - {*IUPAC_BASES, "U"}:
            raise EprmapError(
                f"--pam {self.pam[:40]!a}: give IUPAC codes, such as NGG, and each PAM its own --pam"
            )
        if self.pam_side not in (3, 5):
            raise EprmapError(f"--pam-side {self.pam_side}: give 3 or 5")
        if self.pam_side == 5 and not self.pam:
            raise EprmapError("--pam-side 5 needs a --pam, such as TTTV")
        for option, size in (("--dna-bulge", self.dna_bulge), ("--rna-bulge", self.rna_bulge)):
            if size not in range(LARGEST_BULGE + 1):
                raise EprmapError(f"{option} {size}: give a whole number from 0 to {LARGEST_BULGE}")
        if self.exact_end < 0:
            raise EprmapError(f"--exact-end {self.exact_end}: give a whole number from 0")

    @classmethod
    def given(cls, pams: Sequence[str], *numbers: int) -> list[Self]:
        """Those for each PAM. An empty one is rather an unset variable than a wish for none."""
        if "" in pams:
            raise EprmapError("--pam is empty: give a sequence of IUPAC codes, such as NGG")
        return [cls(pam, *numbers) for pam in dict.fromkeys(pams) or [""]]

    def __bool__(self) -> bool:
        return bool(self.pam or self.largest_bulge or self.exact_end)

    @property
    def largest_bulge(self) -> int:
        return max(self.dna_bulge, self.rna_bulge)

    @property
    def longest_pattern(self) -> int:
        return max((LONGEST_BULGED_SITE if self.largest_bulge else LONGEST_SITE) - len(self.pam), 0)

    def outward(self, pattern: bytes) -> bytes:
        """The letters of the pattern and the PAM, from the tip on."""
        pam = self.pam.encode()
        return pam + pattern if self.pam_side == 5 else (pattern + pam)[::-1]

    def layout(self, length: int, max_errors: int, allows_gaps: bool) -> Layout:
        pam = self.outward(b"").translate(ALPHABETS["dna"].pattern_codes)
        exact = min(self.exact_end, length)
        tail = exact if self.pam_side == 5 and exact < length else 0
        head = len(pam) + exact - tail
        return Layout(
            length + len(pam), pam, head, tail, max_errors, allows_gaps, self.dna_bulge, self.rna_bulge
        )
