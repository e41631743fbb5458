from mapper.align.best_hits import BestHits
from mapper.align.stage import Stage

class AdapterTrimmer(Stage):
    def __init__(self, best_hits: BestHits) -> None: ...
