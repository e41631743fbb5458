from collections.abc import Iterable

from mapper.align.options import AlignOptions
from mapper.align.pairs.insert_model import InsertModel as InsertModel
from mapper.core.batch import ReadBatch
from mapper.index.stored import StoredIndex

LEARNING_PAIRS: int

def learn_inserts(
    index: StoredIndex, options: AlignOptions, batches: Iterable[ReadBatch], threads: int = 1
) -> InsertModel: ...
