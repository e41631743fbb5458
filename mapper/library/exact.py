"""From patterns to intervals of rows, and from those to the matches that are true.

The index's text has no separators, and stand-ins for its ambiguous letters. So unless it is one clean
sequence, a row is a true match only once it has been located and checked.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mapper.core.errors import EprmapError
from mapper.index.alphabet import AMBIGUOUS, INVALID, Alphabet
from mapper.index.file import require_plain
from mapper.index.queries import LANES, find_intervals, sift_matches
from mapper.index.stored import StoredIndex

Letters = str | bytes
Rows = NDArray[np.uint64]  # for each pattern, a first row and a number of rows
Lengths = NDArray[np.uint64]

OCCURRENCE = np.dtype([("pattern", np.int64), ("contig", np.int64), ("start", np.int64)])


def as_bytes(letters: Letters) -> bytes:
    if isinstance(letters, str):
        return letters.encode(errors="surrogatepass")
    if isinstance(letters, bytes | bytearray):
        return bytes(letters)
    raise TypeError(f"letters must be str or bytes, not {type(letters).__name__}")


def as_list(patterns: Iterable[Letters]) -> list[bytes]:
    if isinstance(patterns, str | bytes | bytearray):
        raise TypeError("give a list of patterns, not a single one")
    return [as_bytes(pattern) for pattern in patterns]


def encode(letters: bytes, alphabet: Alphabet) -> bytes:
    symbols = letters.translate(alphabet.encoding)
    if (place := symbols.find(INVALID)) >= 0:
        raise EprmapError(f"{chr(letters[place])!a} is not a letter of the {alphabet.name} alphabet")
    if (place := symbols.find(AMBIGUOUS)) >= 0:
        raise EprmapError(f"{chr(letters[place])!a} is ambiguous, and only `search` takes such letters")
    return symbols


def find_rows(index: StoredIndex, patterns: list[bytes]) -> tuple[Rows, Lengths]:
    require_plain(index)
    lengths = np.fromiter(map(len, patterns), np.uint64, len(patterns))
    if not lengths.all():
        raise EprmapError("a pattern is empty")
    offsets = np.zeros(len(patterns) + 1, np.uint64)
    np.cumsum(lengths, out=offsets[1:])
    rows = np.zeros((len(patterns), 2), np.uint64)
    find_intervals(index, encode(b"".join(patterns), index.alphabet), offsets, rows, False, LANES)
    return rows, lengths


def count_matches(index: StoredIndex, rows: Rows, lengths: Lengths) -> NDArray[np.int64]:
    if index.header.contig_count == 1 and index.header.run_count == 0:
        return rows[:, 1].astype(np.int64)
    counts = np.zeros(len(rows), np.int64)
    sift_matches(index, rows, lengths, counts, None)
    return counts


def locate_matches(index: StoredIndex, rows: Rows, lengths: Lengths) -> NDArray[np.void]:
    counts = np.zeros(len(rows), np.int64)
    matches = np.empty((int(rows[:, 1].sum()), 3), np.int64)
    sift_matches(index, rows, lengths, counts, matches)
    matches = matches[: counts.sum()]
    return matches[np.lexsort(matches.T[::-1])].view(OCCURRENCE).ravel()


def named_places(index: StoredIndex, matches: NDArray[np.void]) -> list[tuple[str, int]]:
    return [(index.names[contig], start) for _, contig, start in matches.tolist()]
