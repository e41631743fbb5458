from mapper.align.extend import Extender
from mapper.core.options import Options

class AllHits:
    def __init__(self, extender: Extender, options: Options) -> None: ...
