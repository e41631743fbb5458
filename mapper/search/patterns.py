"""Find patterns of any alphabet, exactly or with errors."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mapper.core.errors import EprmapError
from mapper.index.alphabet import INVALID, Alphabet
from mapper.index.stored import StoredIndex
from mapper.search.pattern_batch import PADDING, PatternSearch
from mapper.search.schemes import MAX_ERROR_COUNT, METRICS

MATCH = np.dtype(
    [("pattern", "i8"), ("contig", "i8"), ("start", "i8"), ("end", "i8"), ("reverse", "?"), ("errors", "u1")]
)
LONGEST_PATTERN = 1 << 28
PATTERNS_PER_BATCH = 1024


def check_pattern(alphabet: Alphabet, pattern: bytes, max_errors: int) -> None:
    place = pattern.translate(alphabet.pattern_codes).find(INVALID)
    if place >= 0:
        cause = f"{chr(pattern[place])!a} is not a letter of the {alphabet.name} alphabet"
    elif not pattern:
        cause = "it is empty"
    elif len(pattern) <= max_errors:
        cause = f"with {max_errors} errors it would match everywhere"
    elif len(pattern) > LONGEST_PATTERN:
        cause = f"it is longer than the limit of {LONGEST_PATTERN:,} letters"
    else:
        return
    raise EprmapError(f"pattern {pattern[:40].decode('ascii', 'replace')!a}: {cause}")


def encode_strands(alphabet: Alphabet, pattern: bytes, forward_only: bool) -> tuple[bytes, ...]:
    strands = [pattern]
    if alphabet.complement is not None and not forward_only:
        strands.append(pattern.translate(alphabet.complement)[::-1])
    return tuple(strand.translate(alphabet.pattern_codes) + PADDING for strand in strands)


def find_patterns(
    index: StoredIndex,
    patterns: Sequence[bytes],
    max_errors: int = 0,
    metric: str = "edit",
    forward_only: bool = False,
) -> Iterator[NDArray[np.void]]:
    """Arrays of MATCH, in the order of pattern, strand and position. All checks come before the first."""
    if max_errors not in range(MAX_ERROR_COUNT + 1):
        raise EprmapError(f"--max-errors {max_errors}: give a whole number from 0 to {MAX_ERROR_COUNT}")
    if metric not in METRICS:
        raise EprmapError(f"--metric {metric!r}: choose from {', '.join(METRICS)}")
    for pattern in patterns:
        check_pattern(index.alphabet, pattern, max_errors)
    search = PatternSearch(index, metric == "edit")
    for first in range(0, len(patterns), PATTERNS_PER_BATCH):
        batch = patterns[first : first + PATTERNS_PER_BATCH]
        strands = [encode_strands(index.alphabet, pattern, forward_only) for pattern in batch]
        for matches in search.search(strands, max_errors, first):
            yield np.frombuffer(matches, MATCH)


def count_patterns(
    index: StoredIndex,
    patterns: Sequence[bytes],
    max_errors: int = 0,
    metric: str = "edit",
    forward_only: bool = False,
) -> NDArray[np.int64]:
    counts = np.zeros(len(patterns), np.int64)
    for matches in find_patterns(index, patterns, max_errors, metric, forward_only):
        np.add.at(counts, matches["pattern"], 1)
    return counts
