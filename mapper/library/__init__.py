"""The public Python API, which `mapper` exports."""

from mapper.library.aligner import Aligner
from mapper.library.cursor import Cursor
from mapper.library.dictionary import EPRDictionary
from mapper.library.indexes import BidirectionalIndex, FMIndex
from mapper.library.mapping import map_reads

__all__ = ["Aligner", "BidirectionalIndex", "Cursor", "EPRDictionary", "FMIndex", "map_reads"]
