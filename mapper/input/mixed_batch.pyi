from collections.abc import Iterable, Iterator

from mapper.core.batch import Alignments, ReadBatch

def find_neighbours(batch: ReadBatch) -> bytearray: ...
def group_pairs(batch: ReadBatch, opens_pair: bytearray) -> ReadBatch: ...

class MixedBatch(ReadBatch):
    pairs: ReadBatch
    singles: ReadBatch
    places: memoryview
    def merge(self, pairs: Iterable[Alignments], singles: Iterable[Alignments]) -> Iterator[Alignments]: ...
