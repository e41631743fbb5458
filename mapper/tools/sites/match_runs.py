"""Runs of `Match` after the search: those of several PAMs merged, and those on ALT contigs left out."""

import heapq
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from mapper.index.layout import ALT
from mapper.index.stored import StoredIndex
from mapper.tools.sites.rules import SiteRules

MATCH = struct.Struct("=qqqq?B")  # as in match.pxd
MATCHES_PER_RUN = 1 << 14


class Site(NamedTuple):
    """In the order of the output. Two PAMs of one length, such as NGG and NRG, may find the same site."""

    pattern: int
    reverse: bool
    contig: int
    tip: int
    pam_length: int


def merge_pams(
    index: StoredIndex, rules: Sequence[SiteRules], searches: Sequence[Iterable[bytes]]
) -> Iterator[bytes]:
    """Each site once, for the first PAM that has it. Pattern p with PAM i of n gets the number p * n + i."""

    def sites_of(number: int) -> Iterator[tuple[Site, int, bytes]]:
        pam_length, pam_leads = len(rules[number].pam), rules[number].pam_side == 5
        for run in searches[number]:
            for pattern, contig, start, end, reverse, errors in MATCH.iter_unpack(run):
                tip = start if pam_leads != reverse else (end - 1) % index.lengths[contig]
                match = MATCH.pack(pattern * len(rules) + number, contig, start, end, reverse, errors)
                yield Site(pattern, reverse, contig, tip, pam_length), number, match

    merged = heapq.merge(*map(sites_of, range(len(rules))))
    matches = (next(same)[-1] for _, same in groupby(merged, key=lambda found: found[0]))
    while run := b"".join(islice(matches, MATCHES_PER_RUN)):
        yield run


def without_alts(index: StoredIndex, runs: Iterable[bytes]) -> Iterator[bytes]:
    marks = index.marks
    for run in runs:
        yield b"".join(MATCH.pack(*match) for match in MATCH.iter_unpack(run) if not marks[match[1]] & ALT)
