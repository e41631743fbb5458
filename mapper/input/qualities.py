"""Tell Phred+64 from Phred+33 by the range of a file's first qualities."""

import math
from typing import NamedTuple

SAMPLE_SIZE = 10_000  # records

_LOWEST_SOLEXA = ord(";")  # -5; Q26 as Phred+33, and nearly every such file has a base below that
_PHRED64_ZERO = ord("@")
_HIGHEST_ILLUMINA = ord("K")  # Q42 as Phred+33
_HIGHEST_SHORT_READ = ord("X")  # Q55 as Phred+33, more than any short-read instrument gives
_GOOD_PHRED64 = ord("`")  # Q32
_HIGHEST_PHRED64 = ord("n")  # Q46; beyond it lie HiFi and consensus reads, up to Q93 as Phred+33


class QualityEncoding(NamedTuple):
    conversion: bytes | None = None  # the Phred+33 character for each byte; 0 for those that are too low
    # A later read with no quality below `@` and its highest in this range shows that the encoding changed.
    suspect_highest: tuple[int, int] | None = None
    note: str | None = None


def detect_encoding(quality_range: tuple[int, int] | None) -> QualityEncoding:
    if quality_range is None:
        return QualityEncoding()
    lowest, highest = quality_range
    if highest <= _HIGHEST_ILLUMINA:
        return QualityEncoding(suspect_highest=(_GOOD_PHRED64, _HIGHEST_PHRED64))
    if lowest < _LOWEST_SOLEXA or lowest > _HIGHEST_PHRED64:
        return QualityEncoding()
    is_placeholder = lowest == highest < _GOOD_PHRED64  # such as Q60 for every base
    if is_placeholder or not _HIGHEST_SHORT_READ < highest <= _HIGHEST_PHRED64:
        note = (
            "the qualities are all high, and are kept as Phred+33; if they are Phred+64, convert them first"
        )
        return QualityEncoding(note=note)
    is_solexa = lowest < _PHRED64_ZERO
    name = "Solexa+64" if is_solexa else "Phred+64"
    return QualityEncoding(_conversion(is_solexa), note=f"the qualities are {name}; converted to Phred+33")


def _conversion(is_solexa: bool) -> bytes:
    table = bytearray(256)
    for character in range(_LOWEST_SOLEXA, ord("~") + 1):
        score = character - _PHRED64_ZERO
        if is_solexa or score < 0:  # Solexa scores are log odds
            score = round(10 * math.log10(10 ** (score / 10) + 1))
        table[character] = ord("!") + score
    return bytes(table)
