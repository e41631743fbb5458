from mapper.align.stage import Stage
from mapper.core.options import Options
from mapper.index.stored import StoredIndex

class Scope:
    def __init__(self, stored: StoredIndex, options: Options) -> None: ...

class ForwardOnly(Stage): ...
