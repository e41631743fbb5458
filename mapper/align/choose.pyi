from mapper.align.mate_rescue import MateRescue
from mapper.align.stage import Stage
from mapper.core.options import Options

class Chooser(Stage):
    def __init__(self, mate_rescue: MateRescue, options: Options) -> None: ...
