from mapper.align.scope import Scope
from mapper.align.stage import Stage
from mapper.core.options import Options

BEST_HITS_BOUND: int

class BestHits(Stage):
    def __init__(self, scope: Scope, options: Options) -> None: ...

class RunnersUp(Stage):
    def __init__(self, best_hits: BestHits, options: Options) -> None: ...
