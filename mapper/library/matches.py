"""The matches of a search, as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mapper.index.stored import StoredIndex
from mapper.tools.sites.bed import BedEncoder, Names
from mapper.tools.sites.patterns import SearchOptions
from mapper.tools.sites.run import search_patterns

PLACE = [
    ("pattern", "i8"),
    ("contig", "i8"),
    ("start", "i8"),
    ("end", "i8"),
    ("reverse", "?"),
    ("errors", "u1"),
]
DETAILS = [
    ("site", "O"),
    ("aligned", "O"),
    ("mismatches", "u1"),
    ("dna_bulge", "u1"),
    ("rna_bulge", "u1"),
    ("differences", "O"),
]
MATCH = np.dtype(PLACE)


def find_matches(
    index: StoredIndex,
    patterns: Sequence[bytes],
    options: SearchOptions,
    threads: int = 1,
    details: bool = False,
) -> NDArray[np.void]:
    found = bytearray()
    search_patterns(index, patterns, options, lambda _, runs: runs, found.extend, threads)
    matches = np.frombuffer(found, MATCH)
    if details:
        matches = with_details(index, patterns, options, matches)
    matches["pattern"] //= len(options.for_each_pam)
    return matches


def with_details(
    index: StoredIndex, patterns: Sequence[bytes], options: SearchOptions, matches: NDArray[np.void]
) -> NDArray[np.void]:
    """The further fields are the command's further columns."""
    encoder = BedEncoder(index, Names(index.names), 0, [""] * len(patterns) * len(options.for_each_pam))
    encoder.add_details(patterns, options)
    lines = (line for block in encoder.encode(matches.tobytes()) for line in block.decode().splitlines())
    rows = [
        (*match, *line.split("\t")[-len(DETAILS) :])
        for match, line in zip(matches.tolist(), lines, strict=True)
    ]
    return np.array(rows, PLACE + DETAILS)
