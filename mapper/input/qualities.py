"""Tell Phred+64 from Phred+33 by the range of a file's first qualities."""

import math
from typing import NamedTuple

SAMPLE_SIZE = 10_000  # records

_LOWEST_SOLEXA = ord(";")  # -5; Q26 as Phred+33, and nearly every such file has a base below that
_HIGHEST_SOLEXA = ord("h")
_PHRED64_ZERO = ord("@")
_HIGHEST_ILLUMINA = ord("K")  # Q42 as Phred+33
_HIGHEST_MERGED = ord("]")  # Q60 as Phred+33, where tools that merge mates stop
_GOOD_PHRED64 = ord("`")  # Q32
_HIGHEST_PHRED64 = ord("n")  # Q46; beyond it lie HiFi and consensus reads, up to Q93 as Phred+33


class QualityEncoding(NamedTuple):
    conversion: bytes | None = None  # the Phred+33 character for each byte; 0 for those that are too low
    # A later read with no quality below `@` and its highest in this range shows that the encoding changed.
    suspect_highest: tuple[int, int] | None = None
    note: str | None = None


def choose_encoding(quality_range: tuple[int, int] | None, offset: int | None) -> QualityEncoding:
    """`offset` is what the user says, if anything."""
    if quality_range is None or offset == 33:
        return QualityEncoding(_conversion(False) if offset == 64 else None)
    lowest, highest = quality_range
    is_solexa = lowest < _PHRED64_ZERO
    if offset == 64:
        return QualityEncoding(_conversion(is_solexa))
    if highest <= _HIGHEST_ILLUMINA:
        return QualityEncoding(suspect_highest=(_GOOD_PHRED64, _HIGHEST_PHRED64))
    if lowest < _LOWEST_SOLEXA or lowest > _HIGHEST_PHRED64:
        return QualityEncoding()
    if _may_be_phred33(lowest, highest):
        note = (
            "the qualities are all high, and are kept as Phred+33; if they are Phred+64, give --qualities 64"
        )
        return QualityEncoding(note=note)
    name = "Solexa+64" if is_solexa else "Phred+64"
    note = f"the qualities are {name}; converted to Phred+33, which --qualities 33 prevents"
    return QualityEncoding(_conversion(is_solexa), note=note)


def _may_be_phred33(lowest: int, highest: int) -> bool:
    """For a range with nothing below Q26, as a filter may leave it."""
    is_placeholder = lowest == highest < _GOOD_PHRED64
    if is_placeholder or not _HIGHEST_MERGED < highest <= _HIGHEST_PHRED64:
        return True
    return _LOWEST_SOLEXA < lowest < _PHRED64_ZERO and highest != _HIGHEST_SOLEXA  # neither end is Solexa's


def _conversion(is_solexa: bool) -> bytes:
    table = bytearray(256)
    for character in range(_LOWEST_SOLEXA, ord("~") + 1):
        score = character - _PHRED64_ZERO
        if is_solexa or score < 0:  # Solexa scores are log odds
            score = round(10 * math.log10(10 ** (score / 10) + 1))
        table[character] = ord("!") + score
    return bytes(table)
