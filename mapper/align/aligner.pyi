from collections.abc import Iterator

from mapper.align.all_hits import AllHits
from mapper.align.stage import Stage
from mapper.core.batch import Alignments, ReadBatch
from mapper.core.options import Options

class Aligner:
    def __init__(self, options: Options, stages: Stage, all_hits: AllHits | None = None) -> None: ...
    def align(self, batch: ReadBatch) -> Iterator[Alignments]: ...
    def map_slices(self, batch: ReadBatch, first: int, stop: int) -> Alignments: ...
