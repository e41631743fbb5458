"""Letters that the index keeps as others, such as U as T. SAM's M5 and CRAM need them as they were written.

A spelling is a stretch of the text in which one synonym was written for every occurrence of its usual letter.
Stretches do not overlap, and are in order.
"""

import re
import struct
from bisect import bisect_right

from mapper.index.alphabet import Alphabet
from mapper.index.stored import StoredIndex

SPELLING = struct.Struct("<QII")  # the stretch's start and length, and the synonym


def find_spellings(letters: bytes, start: int, alphabet: Alphabet) -> bytes:
    """The packed spellings of upper-case letters, which begin at `start` in the text."""
    synonyms = "".join(synonym for synonym, _ in alphabet.synonyms)
    patterns = [
        f"{re.escape(synonym)}[^{usual}{synonyms.replace(synonym, '')}]*"
        for synonym, usual in alphabet.synonyms
        if ord(synonym) in letters
    ]
    stretches = re.finditer("|".join(patterns).encode(), letters) if patterns else ()
    return b"".join(SPELLING.pack(start + each.start(), len(each[0]), each[0][0]) for each in stretches)


def as_written(index: StoredIndex, contig: int, start: int, stop: int) -> bytes:
    """A stretch of a contig as the FASTA file had it, in upper case."""
    kept = index.sequence(contig, start, stop)
    table = index.sections.get("spellings")
    if not table:
        return kept
    letters, origin = bytearray(kept), index.sections["starts"].cast("Q")[contig] + start
    starts = table.cast("Q")[::2]
    first, last = max(0, bisect_right(starts, origin) - 1), bisect_right(starts, origin + len(kept))
    for place, length, synonym in SPELLING.iter_unpack(table[first * SPELLING.size : last * SPELLING.size]):
        stretch = slice(max(0, place - origin), max(0, place + length - origin))
        written = bytes([synonym & 0xFF])
        letters[stretch] = letters[stretch].replace(written.translate(index.alphabet.spelling), written)
    return bytes(letters)
