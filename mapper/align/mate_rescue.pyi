from mapper.align.extend import Extender
from mapper.align.stage import Stage
from mapper.core.options import Options

class MateRescue(Stage):
    def __init__(self, extender: Extender, options: Options) -> None: ...
