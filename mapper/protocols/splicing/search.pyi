from mapper.align.extend import Extender
from mapper.align.stage import Stage
from mapper.search.extra_words import SharedWords

class SearchLimits(Stage):
    def __init__(self, has_junctions: bool) -> None: ...

def search_junctions(extender: Extender, words: SharedWords) -> None: ...
