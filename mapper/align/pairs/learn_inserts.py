"""Learn the library's inserts from the start of the input, which every shard sees."""

import threading
from collections.abc import Iterable, Iterator

from mapper.align.aligner import Aligner
from mapper.align.options import AlignOptions
from mapper.align.pairs.insert_model import InsertModel
from mapper.core.batch import ReadBatch
from mapper.core.threads import map_in_threads
from mapper.index.stored import StoredIndex

__all__ = ["LEARNING_PAIRS", "InsertModel", "first_batches", "learn_inserts"]

LEARNING_PAIRS = 2000  # and the rest of their last chunk


def first_batches(batches: Iterable[ReadBatch]) -> Iterator[ReadBatch]:
    pairs = 0
    for batch in batches:
        yield batch
        pairs += len(batch) // 2
        if pairs >= LEARNING_PAIRS:
            return


def learn_inserts(
    index: StoredIndex, options: AlignOptions, batches: Iterable[ReadBatch], threads: int = 1
) -> InsertModel:
    own = threading.local()

    def fragments_of(batch: ReadBatch) -> bytes:
        if not hasattr(own, "aligner"):
            own.aligner = Aligner(index, options)
        return bytes(own.aligner.sample_fragments(batch))

    found = map_in_threads(fragments_of, list(first_batches(batches)), threads)
    return InsertModel(b"".join(found), options.insert_size)
