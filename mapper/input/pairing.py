"""The ways in which an input tells which of its reads are mates."""

from enum import Enum, auto


class Pairing(Enum):
    NONE = auto()
    BY_TURNS = auto()  # in one file or in two; their names must agree
    BY_NAMES = auto()  # neighbours that share a name, as for `bwa mem -p`; the others are single
    BY_FLAGS = auto()  # of BAM or CRAM; the others are single
