"""The public Python API, which `mapper` exports."""

from mapper.library.cursor import Cursor
from mapper.library.dictionary import EPRDictionary
from mapper.library.indexes import BidirectionalIndex, FMIndex
from mapper.library.mapping import map_reads

__all__ = ["BidirectionalIndex", "Cursor", "EPRDictionary", "FMIndex", "map_reads"]
