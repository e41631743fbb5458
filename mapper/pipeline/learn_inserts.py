"""Learn the library's inserts from the start of the input, which every shard sees."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from mapper.align.aligner import Aligner
from mapper.align.insert_model import FragmentSampler, InsertModel
from mapper.align.stage import Series
from mapper.core.batch import ReadBatch
from mapper.core.options import Options
from mapper.core.threads import map_in_threads
from mapper.index.stored import StoredIndex
from mapper.pipeline.feed import Feed
from mapper.pipeline.pace import warn_of_pace
from mapper.pipeline.stages import assemble, protocols_of
from mapper.protocols import FirstReads


def study_first_reads(
    index: StoredIndex, feed: Feed, options: Options, tell: Callable[[str], None] | None = None
) -> InsertModel:
    """Warnings are added to the source's notes. `tell` hears all notes, and whether -e will be slow."""
    first_reads = FirstReads(feed.preview())
    pairs = first_reads() if feed.source.paired else []
    for protocol in protocols_of(index, options):
        feed.source.notes += protocol.study(options, first_reads)
    if tell is not None:
        feed.source.notes += warn_of_pace(index, options, first_reads)
        for note in feed.source.notes:
            tell(note)
    return learn_inserts(index, options, pairs)


def learn_inserts(index: StoredIndex, options: Options, batches: Sequence[ReadBatch]) -> InsertModel:
    blank = InsertModel(b"", options.insert_size)
    own = threading.local()

    def fragments_of(batch: ReadBatch) -> bytes:
        if not hasattr(own, "aligner"):
            stages, own.sampler = assemble(index, options, blank), FragmentSampler(index, blank)
            sampling = Series(*stages.prepare, stages.best_hits, own.sampler)
            own.aligner = Aligner(replace(options, pair_mates=True), sampling)
        next(own.aligner.align(batch))
        return bytes(own.sampler.take())

    return InsertModel(b"".join(map_in_threads(fragments_of, batches, options.threads)), options.insert_size)
