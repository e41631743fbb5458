from mapper.align.insert_model import InsertModel
from mapper.align.stage import Stage
from mapper.index.stored import StoredIndex

class InsertTracker(Stage):
    def __init__(self, stored: StoredIndex, start: InsertModel) -> None: ...

class FragmentSampler(InsertTracker):
    def take(self) -> bytes: ...
