from mapper.index.stored import StoredIndex
from mapper.protocols.splicing.junctions import Junctions
from mapper.protocols.splicing.table import Row

class CrossingTable:
    def __init__(self, stored: StoredIndex, junctions: Junctions) -> None: ...
    def rows(self) -> list[Row]: ...
