"""An insert model for each read group of an aligned file."""

import threading

from mapper.align.insert_model import InsertModel
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.input.mixed_batch import MixedBatch
from mapper.input.reads import GroupStart
from mapper.pipeline.learn_inserts import learn_inserts


class GroupModels:
    """Each is learned when a thread first needs it, from the group's first chunk, which every shard sees."""

    def __init__(self, index: StoredIndex, options: Options) -> None:
        self.index, self.options = index, options
        self.lock = threading.Lock()
        self.models: dict[GroupStart, InsertModel] = {}

    def of(self, group: GroupStart) -> InsertModel:
        with self.lock:
            if group.chunk is not None:
                batch = group.chunk.parse()
                pairs = batch.pairs if isinstance(batch, MixedBatch) else batch
                self.models[group] = learn_inserts(self.index, self.options, [pairs] if pairs.paired else [])
                group.chunk = None
            return self.models[group]
