from mapper.core.batch import Alignments, ReadBatch

class MixedBatch(ReadBatch):
    pairs: ReadBatch
    singles: ReadBatch
    def __init__(self, unpaired: ReadBatch) -> None: ...
    def merge(self, pairs: Alignments, singles: Alignments) -> Alignments: ...
