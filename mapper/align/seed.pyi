from mapper.align.stage import Stage
from mapper.core.options import Options
from mapper.index.stored import StoredIndex

class Seeding(Stage):
    def __init__(self, stored: StoredIndex, options: Options) -> None: ...
