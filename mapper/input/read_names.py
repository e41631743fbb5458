"""What the name of a read tells of where it was sequenced."""

import re
from typing import NamedTuple

_PLATFORMS = [
    # instrument:run:flow cell:lane:tile:x:y, which Element's AVITI writes too
    ("ELEMENT", rb"AV\d+:[^:\s]+:([\w-]+):(\d\d?):\d+:\d+:\d+"),
    ("ILLUMINA", rb"[^:\s]+:\d+:([\w-]+):(\d\d?):\d+:\d+:\d+"),
    # before 2011, flow cell or instrument:lane:tile:x:y
    ("ILLUMINA", rb"([\w-]*[A-Za-z][\w-]*):([1-8]):\d+:-?\d+:-?\d+(?![\d:])"),
    # flow cell, L and lane, C and column, R and row, number
    ("DNBSEQ", rb"([A-Z][A-Z0-9]+)L(\d\d?)C\d{3}R\d{3}"),
]


class Origin(NamedTuple):
    platform: str  # as in PL
    unit: str  # FLOWCELL.LANE


def origin_of(header: bytes) -> Origin | None:
    """From the first word of a read's header, or from the second, where the SRA moves the name."""
    for word in header.split(maxsplit=2)[:2]:
        for platform, pattern in _PLATFORMS:
            if match := re.match(pattern, word):
                return Origin(platform, f"{match[1].decode()}.{int(match[2])}")
    return None
