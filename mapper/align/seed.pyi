from mapper.align.stage import Stage
from mapper.index.stored import StoredIndex

class Anchors(Stage):
    def __init__(self, stored: StoredIndex) -> None: ...
